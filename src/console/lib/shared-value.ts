import { useLayoutEffect, useState } from 'preact/hooks';

/** A value outside the component tree. Components that use it render again when it is set. */
export class SharedValue<Value> {
  private readonly listeners = new Set<() => void>();

  constructor(public value: Value) {}

  set(value: Value): void {
    this.value = value;
    for (const listener of this.listeners) listener();
  }

  subscribe(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }
}

export function useShared<Value>(shared: SharedValue<Value>): Value {
  const [, setRenders] = useState(0);
  useLayoutEffect(() => shared.subscribe(() => setRenders((count) => count + 1)), [shared]);
  return shared.value;
}
