import type { CencInfo, EncryptedPacket } from '../../codec-core/decryptor.js';
import { BLOCK_BYTES } from './block-cipher.js';
import type { SchemeRules } from './schemes.js';
import { Scratch } from './scratch.js';

/** Encrypted bytes that follow from one IV. In the staging area they are contiguous, and start on a block. */
export interface Chain {
  readonly iv: Uint8Array;
  readonly stagingOffset: number;
}

/** A stretch of a packet that is all encrypted. */
interface Span {
  readonly bytes: Uint8Array;
  readonly stagingOffset: number;
}

const stagingScratch = new Scratch();

const wholeBlocks = (byteCount: number): number => byteCount - (byteCount % BLOCK_BYTES);
const paddedToBlock = (byteCount: number): number => wholeBlocks(byteCount + BLOCK_BYTES - 1);

/**
 * Lays the encrypted bytes of many packets end to end in a staging area, leaving out the clear ones, so that a single
 * call of the cipher serves them all. In CBC mode a block is left free before each chain, for its IV.
 */
export class Batch {
  readonly chains: Chain[] = [];
  private readonly spans: Span[] = [];
  private usedBytes = 0;

  constructor(private readonly rules: SchemeRules) {}

  /** The size of the staging area: whole blocks. */
  get byteCount(): number {
    return paddedToBlock(this.usedBytes);
  }

  add({ data, cencInfo: { iv, subsamples, pattern } }: EncryptedPacket): void {
    this.startChain(iv);
    if (!subsamples?.length) {
      this.addRange(data, pattern);
      return;
    }
    let rangeEnd = 0;
    for (const { clearBytes, protectedBytes } of subsamples) {
      if (this.rules.restartsEachSubsample && rangeEnd > 0) this.startChain(iv);
      rangeEnd += clearBytes + protectedBytes;
      this.addRange(data.subarray(rangeEnd - protectedBytes, rangeEnd), pattern);
    }
  }

  /** Copies the encrypted bytes into the staging area, which is valid until the next batch is gathered. */
  gather(): Uint8Array {
    const staging = stagingScratch.take(this.byteCount);
    for (const { bytes, stagingOffset } of this.spans) staging.set(bytes, stagingOffset);
    return staging;
  }

  /** Copies a decrypted staging area back into the packets. */
  scatter(staging: Uint8Array): void {
    const { buffer, byteOffset } = staging;
    for (const { bytes, stagingOffset } of this.spans) {
      bytes.set(new Uint8Array(buffer, byteOffset + stagingOffset, bytes.length));
    }
  }

  private startChain(iv: Uint8Array): void {
    this.usedBytes = this.byteCount + (this.rules.mode === 'cbc' ? BLOCK_BYTES : 0);
    this.chains.push({ iv, stagingOffset: this.usedBytes });
  }

  private addRange(range: Uint8Array, pattern: CencInfo['pattern']): void {
    const byteCount = this.rules.encryptsPartialBlocks ? range.length : wholeBlocks(range.length);
    if (!this.rules.hasPattern || !pattern?.skippedBlocks) {
      this.addSpan(byteCount === range.length ? range : range.subarray(0, byteCount));
      return;
    }
    const encryptedBytes = pattern.encryptedBlocks * BLOCK_BYTES;
    const strideBytes = encryptedBytes + pattern.skippedBlocks * BLOCK_BYTES;
    for (let start = 0; start < byteCount; start += strideBytes) {
      this.addSpan(range.subarray(start, Math.min(start + encryptedBytes, byteCount)));
    }
  }

  private addSpan(bytes: Uint8Array): void {
    this.spans.push({ bytes, stagingOffset: this.usedBytes });
    this.usedBytes += bytes.length;
  }
}
