import { lazyModule } from '../../codec-core/errors.js';
import type { Packet, StreamTags } from '../../containers/container.js';
import type { SourceTitle } from '../../containers/sources/byte-source.js';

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

/** Tells one read's `onMetadata` of the titles that its packets pass. */
export class TitleWatch {
  private readonly tags: StreamTags[] = [];
  private lastText = '';

  constructor(
    private readonly onMetadata: (metadata: StreamMetadata) => void,
    private readonly sourceTitles: SourceTitle[] = [],
    private readonly endSeconds = Infinity,
  ) {}

  readonly onTags = (tags: StreamTags): void => void this.tags.push(tags);

  /** `packets` have just been read, and end at about `endOffset` of the source. */
  async pass(packets: readonly Packet[], endOffset: number): Promise<void> {
    const { sourceTitles } = this;
    while (packets.length > 0 && sourceTitles[0]?.byteOffset < endOffset) {
      const [{ byteOffset, ...text }] = sourceTitles.splice(0, 1);
      this.announce({ time: secondsBeforeEnd(packets, endOffset - byteOffset), ...text });
    }
    for (const tags of this.tags.splice(0)) {
      const text = await (await lazyModule(import('../../containers/shared/tags/parse.js'))).parseTitle(tags);
      if (text) this.announce({ time: Math.max(tags.time, 0), ...text });
    }
  }

  /** Streams repeat a title for listeners who join late. */
  private announce(metadata: StreamMetadata): void {
    const text = JSON.stringify({ ...metadata, time: 0 });
    if (text === this.lastText || metadata.time > this.endSeconds) return;
    this.lastText = text;
    this.onMetadata(metadata);
  }
}

/** The time of the packet that lies so many bytes before the end of the last. */
function secondsBeforeEnd(packets: readonly Packet[], byteCount: number): number {
  let index = packets.length - 1;
  for (let left = byteCount - packets[index].data.length; left > 0 && index > 0; ) left -= packets[--index].data.length;
  return Math.max(packets[index].position / packets[index].sampleRate, 0);
}
