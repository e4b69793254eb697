type Transfer = (this: ArrayBuffer & { resizable?: boolean }, length?: number) => ArrayBuffer;

/** From Node 24 on, a transfer to another length copies. */
const FIRST_SAFE_V8 = 13;

function byCopy(transfer: Transfer): Transfer {
  return function (length) {
    if (length === undefined || length === this.byteLength || this.resizable) {
      return transfer.call(this, length);
    }
    const result = new ArrayBuffer(length);
    const old = transfer.call(this);
    new Uint8Array(result).set(new Uint8Array(old, 0, Math.min(old.byteLength, result.byteLength)));
    return result;
  };
}

/**
 * In Node 22, `buffer.transfer(otherLength)` reallocates the memory even while a pin holds it, and
 * peers would go on using freed memory. A copy gives the same result and leaves the pin its memory.
 */
export function guardTransfers(): void {
  if (parseInt(process.versions.v8) >= FIRST_SAFE_V8) return;
  const methods = ArrayBuffer.prototype as unknown as Record<string, Transfer | undefined>;
  for (const name of ['transfer', 'transferToFixedLength']) {
    const transfer = methods[name];
    // Unlike an assignment, this does not throw under --frozen-intrinsics.
    if (transfer !== undefined) Reflect.set(methods, name, byCopy(transfer));
  }
}
