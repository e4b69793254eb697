/** Learns when the program is in the progress loop, and which regions it names. */
export interface ProgramObserver {
  /** Calls nest, and each `enter` has its `exit`. */
  enter(): void;
  exit(): void;
  /** Returns the function that ends the region. */
  beginRegion(name: string): () => void;
}

/** Brackets a function with `enter` and `exit`. */
export function observed<First, Second, Result>(
  observer: ProgramObserver,
  call: (first: First, second: Second) => Result,
): (first: First, second?: Second) => Result {
  return (first, second) => {
    observer.enter();
    try {
      return call(first, second as Second);
    } finally {
      observer.exit();
    }
  };
}
