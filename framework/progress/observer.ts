/**
 * Learns how the payload of a non-blocking transfer moves, piece by piece. `bytes` of the transfer
 * is the size of the whole message. A PML need not report every piece.
 */
export interface FragmentObserver {
  /** From now on a peer or an adapter may move fragments. Call the result as each is seen to end. */
  begin(transfer: { readonly bytes: number }): (bytes: number) => void;
  /** This rank has copied a fragment itself. */
  copied(transfer: { readonly bytes: number }, bytes: number): void;
}

/** Learns when the program is in the progress loop, and which regions it names. */
export interface ProgramObserver {
  /** Calls nest, and each `enter` has its `exit`. */
  enter(): void;
  exit(): void;
  /** Returns the function that ends the region. */
  beginRegion(name: string): () => void;
  readonly fragments?: FragmentObserver;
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
