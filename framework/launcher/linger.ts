const LINGER_MILLISECONDS = 500;

/** Waits for streams to close, but not for long: a process that outlives the job may hold them. */
export function orLinger(closed: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    // One more turn of the event loop reads what has arrived, however late the timer fires.
    const timer = setTimeout(() => setImmediate(resolve), LINGER_MILLISECONDS);
    void closed.then(() => {
      clearTimeout(timer);
      resolve();
    });
  });
}
