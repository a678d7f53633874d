import { latin1, viewOf } from './bytes.js';
import { damaged } from './errors.js';

/** Reads the fields of a header in order. Reading past the end throws `INPUT_DATA_ERROR`, naming `subject`. */
export class ByteCursor {
  byteOffset = 0;
  private readonly view: DataView;

  constructor(
    private readonly data: Uint8Array,
    private readonly subject: string,
    private readonly littleEndian = false,
  ) {
    this.view = viewOf(data);
  }

  get remainingBytes(): number {
    return this.data.length - this.byteOffset;
  }

  /** Moves on by `byteCount`, and returns where those bytes begin. */
  skip(byteCount: number): number {
    if (!(byteCount >= 0 && byteCount <= this.remainingBytes)) throw damaged(`${this.subject} is cut short`);
    this.byteOffset += byteCount;
    return this.byteOffset - byteCount;
  }

  /** A view, not a copy. */
  bytes(byteCount: number = this.remainingBytes): Uint8Array {
    return this.data.subarray(this.skip(byteCount), this.byteOffset);
  }

  text(byteCount: number): string {
    return latin1(this.bytes(byteCount));
  }

  u8(): number {
    return this.data[this.skip(1)];
  }

  u16(): number {
    return this.view.getUint16(this.skip(2), this.littleEndian);
  }

  i16(): number {
    return this.view.getInt16(this.skip(2), this.littleEndian);
  }

  u24(): number {
    return this.littleEndian ? this.u16() + this.u8() * 0x10000 : this.u16() * 0x100 + this.u8();
  }

  u32(): number {
    return this.view.getUint32(this.skip(4), this.littleEndian);
  }

  i32(): number {
    return this.view.getInt32(this.skip(4), this.littleEndian);
  }

  /** Exact up to 2^53. */
  u64(): number {
    return Number(this.view.getBigUint64(this.skip(8), this.littleEndian));
  }

  /** Exact up to 2^53 either way. */
  i64(): number {
    return Number(this.view.getBigInt64(this.skip(8), this.littleEndian));
  }

  /** Bytes that add up, for as long as each is 255. */
  xiphSize(): number {
    let byteCount = 0;
    for (let part = 255; part === 255; byteCount += part) part = this.u8();
    return byteCount;
  }

  f32(): number {
    return this.view.getFloat32(this.skip(4), this.littleEndian);
  }

  f64(): number {
    return this.view.getFloat64(this.skip(8), this.littleEndian);
  }
}
