/** A receiver's answer that waits until the test calls `open` with its status. */
export function latch() {
  const held = {};
  const opened = new Promise((resolve) => {
    held.open = (status = 200) => resolve(status);
  });
  return Object.assign(held, { answer: () => opened });
}
