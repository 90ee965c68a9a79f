# For a Prometheus on the Compose network. The key file holds a viewer key.
rule_files:
  - alerts.yml

scrape_configs:
  - job_name: hookwright
    scrape_interval: 15s
    authorization:
      credentials_file: /run/secrets/hookwright-viewer-key
    dns_sd_configs:
      - names: [api, worker]
        type: A
        port: 8080

  # Leave this out if you run no relay.
  - job_name: hookwright-relay
    scrape_interval: 15s
    dns_sd_configs:
      - names: [relay]
        type: A
        port: 8080
