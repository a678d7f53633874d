import { lazyModule } from '../../codec-core/errors.js';
import type { Packet, StreamTags } from '../../containers/container.js';
import type { SourceTitle } from '../../containers/sources/byte-source.js';
import type { DecodeOptions } from '../options.js';

/** What a stream says that it plays. What it does not say is left out. */
export interface StreamMetadata {
  /** When it begins to be heard, in seconds. */
  readonly time: number;
  /** From an ICY station, the whole line, which often names the artist too. */
  readonly title?: string;
  readonly artist?: string;
  readonly album?: string;
  /** ICY's `StreamUrl`. It is the station's text, and is not checked. */
  readonly url?: string;
}

/** More than can come before an open stream is read. */
const MAX_WAITING_TITLES = 64;

type Listener = Pick<DecodeOptions, 'onMetadata' | 'end'>;

/** Tells one read's `onMetadata` of the titles that its packets pass. */
export class TitleWatch {
  private readonly waiting: (StreamMetadata | StreamTags)[] = [];
  private lastText = '';
  /** Where a moment of the track lies in the caller's time. */
  timeOf = (trackSeconds: number): number => trackSeconds;

  constructor(
    /** For an open stream, it comes only with the read. */
    public listener: Listener,
    private readonly sourceTitles: SourceTitle[] = [],
  ) {}

  readonly onTags = (tags: StreamMetadata | StreamTags): void => {
    if (this.waiting.push(tags) > MAX_WAITING_TITLES && !this.listener.onMetadata) this.waiting.shift();
  };

  /** `packets` have just been read, and end at about `endOffset` of the source. */
  pass(packets: readonly Packet[], endOffset: number): void {
    const { sourceTitles } = this;
    while (packets.length > 0 && sourceTitles[0]?.byteOffset < endOffset) {
      const [{ byteOffset, ...text }] = sourceTitles.splice(0, 1);
      this.onTags({ time: secondsBeforeEnd(packets, endOffset - byteOffset), ...text });
    }
  }

  async announce(): Promise<void> {
    const { onMetadata, end = Infinity } = this.listener;
    for (const entry of onMetadata ? this.waiting.splice(0) : []) {
      const { time: trackSeconds, ...rest } = entry;
      const time = this.timeOf(trackSeconds);
      const text =
        'kind' in entry
          ? await (await lazyModule(import('../../containers/shared/tags/parse.js'))).parseTitle(entry)
          : rest;
      // Streams repeat a title for listeners who join late.
      if (!text || time > end || JSON.stringify(text) === this.lastText) continue;
      this.lastText = JSON.stringify(text);
      onMetadata?.({ time: Math.max(time, 0), ...text });
    }
  }
}

/** The time of the packet that lies so many bytes before the end of the last. */
function secondsBeforeEnd(packets: readonly Packet[], byteCount: number): number {
  let index = packets.length - 1;
  for (let left = byteCount - packets[index].data.length; left > 0 && index > 0; ) left -= packets[--index].data.length;
  return Math.max(packets[index].position / packets[index].sampleRate, 0);
}
