import type { FrameFormat } from '../../../codec-core/codecs/frame-syntax.js';
import { RowTable } from '../row-table.js';
import type { StampClock } from '../stamp-clock.js';
import type { Assembler } from './assembler.js';

const CHECKPOINT_SPACING_SECONDS = 0.25;

const COLUMNS = [
  ...(['seconds', 'byteOffset', 'streamKey', 'formatIndex'] as const),
  ...(['position', 'keepFrom', 'keepUntil', 'announcedEnd'] as const),
  ...(['meanFrameBytes', 'isVariable', 'dueSeconds', 'setSeconds', 'historyIndex'] as const),
] as const;

/** All that a scan knew as it came to a frame. A scan that resumes there goes on as the first did, damage included. */
export type ScanCheckpoint = Readonly<Record<(typeof COLUMNS)[number], number>>;

/** Checkpoints for the part of a stream that has been scanned. These formats have no exact index of their own. */
export class SeekIndex {
  private readonly rows = new RowTable(COLUMNS);
  private readonly formats: FrameFormat[] = [];
  private readonly histories: StampClock[] = [];

  /** Whether the scan has been beyond `seconds`. */
  covers(seconds: number): boolean {
    return this.rows.lastKey > seconds;
  }

  find(seconds: number): ScanCheckpoint | undefined {
    return this.rows.findAtOrBefore(seconds);
  }

  /** Called before each frame is placed. Trimmed frames are passed over, so that the checkpoints' times rise. */
  offer(byteOffset: number, streamKey: number, { timeline, losses, clock }: Assembler): void {
    const { position, keepFrom, keepUntil, announcedEnd, format } = timeline;
    const seconds = position / timeline.sampleRate;
    if (seconds < this.rows.lastKey + CHECKPOINT_SPACING_SECONDS || position < keepFrom || position >= keepUntil)
      return;
    if (this.formats.at(-1) !== format) this.formats.push(format);
    const formatIndex = this.formats.length - 1;
    const { meanFrameBytes, isVariable } = losses;
    const { dueSeconds, setSeconds, history } = clock;
    if (this.histories.at(-1) !== history) this.histories.push(history);
    this.rows.add({
      seconds,
      byteOffset,
      streamKey,
      formatIndex,
      position,
      keepFrom,
      keepUntil,
      announcedEnd,
      meanFrameBytes,
      isVariable,
      dueSeconds,
      setSeconds,
      historyIndex: this.histories.length - 1,
    });
  }

  /** Brings a new assembler to a checkpoint. */
  restore(checkpoint: ScanCheckpoint, { timeline, losses, clock }: Assembler): void {
    timeline.expect(this.formats[checkpoint.formatIndex]);
    timeline.position = checkpoint.position;
    timeline.keepFrom = checkpoint.keepFrom;
    timeline.keepUntil = checkpoint.keepUntil;
    timeline.announcedEnd = checkpoint.announcedEnd;
    losses.meanFrameBytes = checkpoint.meanFrameBytes;
    losses.isVariable = checkpoint.isVariable;
    clock.dueSeconds = checkpoint.dueSeconds;
    clock.setSeconds = checkpoint.setSeconds;
    clock.history = this.histories[checkpoint.historyIndex];
  }
}
