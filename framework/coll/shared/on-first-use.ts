/**
 * Holds what a component must not make while it opens, such as anything with a `SharedSegment`.
 * Call `get` in each collective, and `drop` in the module's `free`.
 */
export class OnFirstUse<T> {
  private value: T | undefined = undefined;

  constructor(private readonly make: () => T) {}

  get(): T {
    return (this.value ??= this.make());
  }

  drop(): void {
    this.value = undefined;
  }
}
