import { roundTo } from '../../../codec-core/numbers.js';
import type { TrackLength } from '../../container.js';
import type { FrameSource } from './carrier.js';
import type { StreamStart } from './detect.js';
import { confirmFrameAt, type Landing, skipToFrame, WITNESS_SHARE } from './landing.js';
import type { ScanCheckpoint } from './seek-index.js';

/** A scan of this much costs no more than a jump and its checks. */
const NEAR_BYTES = 256 * 1024;
/** A landing leaves enough frames before the end to prove itself by. */
const TAIL_FRAMES = 8;

/** Finds places in a seekable file that is nothing but frames. All its readers share one. */
export class BareLocator {
  private isConstant: boolean | undefined;

  constructor(
    private readonly start: StreamStart,
    private readonly length: TrackLength,
    private readonly fileBytes: number,
  ) {}

  async locate(
    source: FrameSource,
    seconds: number,
    known: ScanCheckpoint,
    exactSeek = true,
  ): Promise<Landing | undefined> {
    const { frameCount, sampleRate } = this.start.format;
    const totalFrames = this.length.frameCount ?? 0;
    const position = Math.min(seconds * sampleRate, totalFrames - TAIL_FRAMES * frameCount);
    if (!(((position - known.position) / totalFrames) * this.fileBytes > NEAR_BYTES)) return undefined;
    return (
      (await this.compute(source, position, known)) ?? (exactSeek ? undefined : this.estimate(source, position, known))
    );
  }

  /** Where the tag, the file's size and the headers agree that the bit rate is constant. */
  private async compute(source: FrameSource, position: number, known: ScanCheckpoint): Promise<Landing | undefined> {
    const { start } = this;
    const { frameCount } = start.format;
    const { streamBytes } = start.extent ?? {};
    if (!this.length.frameCountIsExact || !streamBytes || this.isConstant === false) return undefined;
    const meanBytes =
      ((start.byteOffset + streamBytes - known.byteOffset) * frameCount) / (known.announcedEnd - known.position);
    const find = (count: number): Promise<number | undefined> =>
      confirmFrameAt(source, start, known.byteOffset + count * meanBytes, meanBytes);
    const count = Math.floor((position - known.position) / frameCount);
    this.isConstant ??= (await find(Math.floor(count * WITNESS_SHARE))) !== undefined;
    const byteOffset = this.isConstant ? await find(count) : undefined;
    return byteOffset === undefined ? undefined : { byteOffset, position: known.position + count * frameCount };
  }

  private async estimate(source: FrameSource, position: number, known: ScanCheckpoint): Promise<Landing | undefined> {
    const { start, fileBytes } = this;
    const { streamBytes, seekShares = [0] } = start.extent ?? {};
    const isWhole = this.length.frameCountIsExact && streamBytes !== undefined;
    const shares = [...(isWhole ? seekShares : [0]), 1];
    const step = (position / (this.length.frameCount ?? 1)) * (shares.length - 1);
    const index = Math.floor(step);
    const share = shares[index] + (step - index) * (shares[index + 1] - shares[index]);
    const byteOffset = start.byteOffset + share * (isWhole ? streamBytes : fileBytes - start.byteOffset);
    const reader = source.readerAt(Math.floor(byteOffset));
    if (!(await skipToFrame(reader, start))) return undefined;
    const onGrid =
      known.position + roundTo(position - known.position - start.format.frameCount, start.format.frameCount);
    // The count no longer tells where the padding begins.
    return { byteOffset: reader.position, position: onGrid, keepUntil: Infinity, announcedEnd: Infinity };
  }
}
