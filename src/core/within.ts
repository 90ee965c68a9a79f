/** Settles as `work` does, or with `late()` after `ms`. */
export function within<T>(ms: number, work: Promise<T>, late: () => T): Promise<T> {
  let timer: NodeJS.Timeout;
  const limit = new Promise((resolve) => {
    timer = setTimeout(resolve, Math.max(ms, 1));
  });
  return Promise.race([work, limit.then(late)]).finally(() => clearTimeout(timer));
}
