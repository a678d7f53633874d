// ICY metadata: after every `icy-metaint` bytes of audio come a length byte and that many times 16 bytes of text.

import { concatBytes } from '../../codec-core/bytes.js';
import { utf8OrLatin1 } from '../../codec-core/text.js';
import type { SourceTitle } from './byte-source.js';

const LENGTH_UNIT_BYTES = 16;

export type IcyTitle = Omit<SourceTitle, 'byteOffset'>;

/** Takes the metadata out of one connection's bytes. */
export class IcyStripper {
  private readonly intervalBytes: number;
  private audioLeftBytes: number;
  private textLeftBytes = 0;
  private text: Uint8Array[] = [];

  constructor(headers: Headers) {
    const intervalBytes = Number.parseInt(headers.get('icy-metaint') ?? '', 10);
    this.intervalBytes = intervalBytes > 0 ? intervalBytes : Infinity;
    this.audioLeftBytes = this.intervalBytes;
  }

  /** Returns the audio in `bytes`. `onTitle` is told how much of it comes before the title. */
  strip(bytes: Uint8Array, onTitle: (title: IcyTitle, audioBytes: number) => void): Uint8Array {
    const audio: Uint8Array[] = [];
    let audioBytes = 0;
    for (let at = 0; at < bytes.length; ) {
      if (this.textLeftBytes > 0) {
        const part = bytes.subarray(at, at + this.textLeftBytes);
        at += part.length;
        const title = this.addText(part);
        if (title) onTitle(title, audioBytes);
      } else if (this.audioLeftBytes > 0) {
        const part = bytes.subarray(at, at + this.audioLeftBytes);
        at += part.length;
        audio.push(part);
        audioBytes += part.length;
        this.audioLeftBytes -= part.length;
      } else {
        this.textLeftBytes = bytes[at++] * LENGTH_UNIT_BYTES;
        this.audioLeftBytes = this.intervalBytes;
      }
    }
    return audio.length === 1 ? audio[0] : concatBytes(audio);
  }

  private addText(part: Uint8Array): IcyTitle | undefined {
    this.text.push(part);
    this.textLeftBytes -= part.length;
    return this.textLeftBytes === 0 ? titleOf(textOf(concatBytes(this.text.splice(0)))) : undefined;
  }
}

/** The text is padded with zeros. */
function textOf(padded: Uint8Array): string {
  return utf8OrLatin1(padded.includes(0) ? padded.subarray(0, padded.indexOf(0)) : padded);
}

function titleOf(text: string): IcyTitle | undefined {
  const [title, url] = [fieldOf(text, 'StreamTitle'), fieldOf(text, 'StreamUrl')];
  if (title === undefined) return undefined;
  return url ? { title, url } : { title };
}

/** Nothing is escaped, so a value ends only at a quote that the next `name='` or the end of the text follows. */
function fieldOf(text: string, name: string): string | undefined {
  return new RegExp(`(?:^|;)\\s*${name}='(.*?)(?:';\\s*\\w+='|';?\\s*$|$)`, 'is').exec(text)?.[1];
}
