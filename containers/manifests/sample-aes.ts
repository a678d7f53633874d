// Apple's MPEG-2 Stream Encryption Format for HLS, said as Common Encryption.
import { parseAdtsHeader } from '../../codec-core/codecs/aac/transport.js';
import { SIX_BLOCK_FRAMES, syncFrameBytes } from '../../codec-core/codecs/ac3/header.js';
import type { CencInfo, Subsample } from '../../codec-core/decryptor.js';
import { printable, unsupported } from '../../codec-core/errors.js';
import type { Packet } from '../container.js';

const BLOCK_BYTES = 16;
const LEADER_BYTES = 16;

function afterLeader(frameBytes: number, headerBytes: number): Subsample {
  const clearBytes = Math.min(frameBytes, headerBytes + LEADER_BYTES);
  return { clearBytes, protectedBytes: frameBytes - clearBytes };
}

function syncFramesOf(data: Uint8Array): Subsample[] {
  const subsamples: Subsample[] = [];
  for (let offset = 0; offset < data.length; ) {
    const frameBytes = Math.min(syncFrameBytes(data, offset) || Infinity, data.length - offset);
    subsamples.push(afterLeader(frameBytes, 0));
    offset += frameBytes;
  }
  return subsamples;
}

/** Describes the packets of a segment, in order. In each, whole blocks after a clear leader are AES-CBC. */
export class SampleAes {
  /** E-AC-3's chain runs on through all the sync frames of six blocks, which may be several packets. */
  private chainIv: Uint8Array;
  private chainedFrames = 0;

  constructor(
    private readonly keyId: Uint8Array,
    private readonly iv: Uint8Array,
  ) {
    this.chainIv = iv;
  }

  cencInfoOf({ data, frameCount, description: { codec } }: Packet): CencInfo | undefined {
    const { keyId } = this;
    if (this.chainedFrames % SIX_BLOCK_FRAMES === 0) this.chainIv = this.iv;
    this.chainedFrames += frameCount;
    if (data.length === 0) return undefined;
    if (codec === 'ac3' || codec === 'eac3') {
      const cencInfo = { scheme: 'cbc1', keyId, iv: this.chainIv, subsamples: syncFramesOf(data) } as const;
      this.followChain(data, cencInfo.subsamples);
      return cencInfo;
    }
    const header = codec === 'aac' ? parseAdtsHeader(data) : undefined;
    if (!header) throw unsupported(`SAMPLE-AES is defined for ADTS, AC-3 and E-AC-3, and not for ${printable(codec)}`);
    return { scheme: 'cbcs', keyId, iv: this.iv, subsamples: [afterLeader(data.length, header.headerBytes)] };
  }

  private followChain(data: Uint8Array, subsamples: readonly Subsample[]): void {
    let offset = 0;
    for (const { clearBytes, protectedBytes } of subsamples) {
      offset += clearBytes + protectedBytes;
      const blocksEnd = offset - (protectedBytes % BLOCK_BYTES);
      if (protectedBytes >= BLOCK_BYTES) this.chainIv = data.subarray(blocksEnd - BLOCK_BYTES, blocksEnd);
    }
  }
}
