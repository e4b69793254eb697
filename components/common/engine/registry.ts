/** Gives objects small integer ids by which a peer can name them. Ids are reused. */
export class Registry<Item> {
  size = 0;
  private readonly items: (Item | undefined)[] = [];
  private readonly freeIds: number[] = [];

  add(item: Item): number {
    const id = this.freeIds.pop() ?? this.items.length;
    this.items[id] = item;
    this.size++;
    return id;
  }

  get(id: number): Item {
    return this.items[id]!;
  }

  delete(id: number): void {
    this.items[id] = undefined;
    this.freeIds.push(id);
    this.size--;
  }

  all(): Item[] {
    return this.items.filter((item) => item !== undefined);
  }
}
