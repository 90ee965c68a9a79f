# The worker that starts a workflow runs its first task itself, which saves a round trip for each delivery.
system.enableEagerWorkflowStart:
  - value: true
