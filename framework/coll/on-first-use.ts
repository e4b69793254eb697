/** What `onFirstUse` returns. Call `get` in each collective. */
export class OnFirstUse<T> {
  private value: T | undefined = undefined;

  /** @internal */
  constructor(private readonly make: () => T) {}

  get(): T {
    return (this.value ??= this.make());
  }

  /** @internal */
  drop(): void {
    this.value = undefined;
  }
}
