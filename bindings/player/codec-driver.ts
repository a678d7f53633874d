import type { PcmBlock } from '../../codec-core/decoder.js';
import type { KeySession } from '../../codec-core/decryptor.js';
import { DecantError, damaged, toDecantError } from '../../codec-core/errors.js';
import type { StreamFormat } from '../../codec-core/format.js';
import { BufferFlags, type InputBuffer, type OutputBuffer } from '../../codec-core/state-machine/types.js';
import { AudioCodec } from '../audio-codec.js';
import type { DemuxerPacket } from '../files/demuxer.js';
import { Condition } from './condition.js';

/** A buffer that the codec has handed out, with its index. */
type Lent<Buffer> = readonly [index: number, buffer: Buffer];

/** Holds what a callback brought until a loop is ready for it. */
class Inbox<Item> {
  private readonly items: Item[] = [];
  private readonly arrived = new Condition();

  put(item: Item): void {
    this.items.push(item);
    this.arrived.notify();
  }

  async take(signal: AbortSignal): Promise<Item> {
    await this.arrived.until(() => this.items.length > 0, signal);
    return this.items.shift() as Item;
  }
}

function fill(buffer: InputBuffer, { data, pts, skipFrames, cencInfo }: DemuxerPacket): void {
  if (data.length > buffer.data.length)
    throw damaged(`A packet of ${data.length} bytes is larger than its codec allows`);
  buffer.data.set(data);
  buffer.attr = { pts, offset: 0, size: data.length, flags: BufferFlags.NONE };
  buffer.skipFrames = skipFrames;
  buffer.cencInfo = cencInfo;
}

function blockOf({ data, attr, format }: OutputBuffer): PcmBlock {
  const { sampleRate, channelCount, channelLayout } = format;
  const planeBytes = attr.size / channelCount;
  const frameCount = planeBytes / Float32Array.BYTES_PER_ELEMENT;
  const channels = Array.from(
    { length: channelCount },
    (_, channel) => new Float32Array(data.buffer, data.byteOffset + attr.offset + channel * planeBytes, frameCount),
  );
  return { sampleRate, channelCount, channelLayout, frameCount, channels };
}

/** Drives one `AudioCodec` through its callbacks. Holding its output buffers is what keeps it from running ahead. */
export class CodecDriver {
  readonly codec: AudioCodec;

  constructor(
    mime: string,
    readonly format: StreamFormat,
    session: KeySession,
  ) {
    this.codec = AudioCodec.createByMime(mime);
    this.codec.setDecryptionConfig(session);
    this.codec.configure({ ...format, sampleFormat: 'f32-planar' });
  }

  /**
   * Gives PCM, each block valid until the next is asked for, and an error ahead of each packet that was concealed.
   * Once aborted, it ends when no read of `packets` is under way. Calls must not overlap.
   */
  async *decode(packets: AsyncIterable<DemuxerPacket>, signal: AbortSignal): AsyncGenerator<PcmBlock | DecantError> {
    const { codec } = this;
    const inputs = new Inbox<Lent<InputBuffer>>();
    const outputs = new Inbox<Lent<OutputBuffer> | DecantError>();
    if (codec.state === 'running' || codec.state === 'end-of-stream') await codec.flush();
    codec.registerCallback({
      onNeedInputBuffer: (...input) => inputs.put(input),
      onNewOutputBuffer: (...output) => outputs.put(output),
      // Each output buffer has its format.
      onStreamChanged() {},
      onError: (error) => outputs.put(error),
    });
    await codec.start();

    const stop = new AbortController();
    let readFailure: DecantError | undefined;
    const feeding = this.feed(packets, inputs, stop.signal).catch((thrown: unknown) => {
      readFailure = toDecantError(thrown, 'IO', 'Reading failed');
      outputs.put(readFailure);
    });
    try {
      for (;;) {
        const output = await outputs.take(signal);
        if (output instanceof DecantError) {
          if (output === readFailure || output.code !== 'INPUT_DATA_ERROR' || !codec.isValid()) throw output;
          yield output;
        } else if (codec.isValid()) {
          const [index, buffer] = output;
          if (buffer.attr.size > 0) yield blockOf(buffer);
          if (codec.isValid()) codec.freeOutputBuffer(index);
          if (buffer.attr.flags & BufferFlags.EOS) return;
        }
      }
    } finally {
      stop.abort();
      // A failure is not kept waiting by a read that stalls; after one, nobody reads again.
      if (signal.aborted) await feeding;
    }
  }

  private async feed(packets: AsyncIterable<DemuxerPacket>, inputs: Inbox<Lent<InputBuffer>>, signal: AbortSignal) {
    for await (const packet of packets) {
      const [index, buffer] = await inputs.take(signal);
      fill(buffer, packet);
      this.codec.pushInputBuffer(index);
    }
    const [index, buffer] = await inputs.take(signal);
    buffer.attr.flags = BufferFlags.EOS;
    this.codec.pushInputBuffer(index);
  }
}
