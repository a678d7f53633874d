import type { FrameFormat, FrameSyntax } from '../../../codec-core/codecs/frame-syntax.js';
import { RowTable } from '../row-table.js';
import type { StampClock } from '../stamp-clock.js';
import type { Assembler } from './assembler.js';
import type { Framer } from './framer.js';

const CHECKPOINT_SPACING_SECONDS = 0.25;

const COLUMNS = [
  ...(['seconds', 'byteOffset', 'streamKey', 'settingIndex'] as const),
  ...(['position', 'keepFrom', 'keepUntil', 'announcedEnd'] as const),
  ...(['meanFrameBytes', 'isVariable', 'dueSeconds', 'setSeconds', 'historyIndex'] as const),
] as const;

/** All that a scan knew as it came to a frame. A scan that resumes there goes on as the first did, damage included. */
export type ScanCheckpoint = Readonly<Record<(typeof COLUMNS)[number], number>>;

/** The part of a checkpoint that is not numbers, and seldom changes. */
interface Setting extends Pick<Framer<FrameSyntax>, 'framing' | 'framings'> {
  readonly format: FrameFormat;
  readonly formatSyntax: FrameSyntax;
}

/** Checkpoints for the part of a stream that has been scanned. These formats have no exact index of their own. */
export class SeekIndex {
  private readonly rows = new RowTable(COLUMNS);
  private readonly settings: Setting[] = [];
  private readonly histories: (StampClock | undefined)[] = [undefined];

  /** Whether the scan has been beyond `seconds`. */
  covers(seconds: number): boolean {
    return this.rows.lastKey > seconds;
  }

  find(seconds: number): ScanCheckpoint | undefined {
    return this.rows.findAtOrBefore(seconds);
  }

  /** Called before each frame is placed. Trimmed frames are passed over, so that the checkpoints' times rise. */
  offer(byteOffset: number, framer: Framer<FrameSyntax>, { timeline, losses, clock, formatSyntax }: Assembler): void {
    const { position, keepFrom, keepUntil, announcedEnd, format } = timeline;
    const seconds = position / timeline.sampleRate;
    if (seconds < this.rows.lastKey + CHECKPOINT_SPACING_SECONDS || position < keepFrom || position >= keepUntil)
      return;
    const { streamKey, framing, framings } = framer;
    const last = this.settings.at(-1);
    if (last?.format !== format || last.framing !== framing || last.framings !== framings) {
      this.settings.push({ format, formatSyntax, framing, framings });
    }
    const { meanFrameBytes, isVariable } = losses;
    const { dueSeconds, setSeconds, history } = clock;
    if (this.histories.at(-1) !== history) this.histories.push(history);
    this.rows.add({
      seconds,
      byteOffset,
      streamKey,
      settingIndex: this.settings.length - 1,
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

  /** Brings a new framer and assembler to a checkpoint. */
  restore(checkpoint: ScanCheckpoint, framer: Framer<FrameSyntax>, assembler: Assembler): void {
    const { timeline, losses, clock } = assembler;
    const { format, formatSyntax, framing, framings } = this.settings[checkpoint.settingIndex];
    framer.framing = framing;
    framer.framings = framings;
    assembler.formatSyntax = formatSyntax;
    timeline.expect(format);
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
