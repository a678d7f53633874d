import { unsupported } from '../../../codec-core/errors.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Container, ContainerOptions, Track } from '../../container.js';
import { unknownFormat } from '../../refusals.js';
import { clockDifference } from '../../shared/framing/carrier.js';
import { FrameReader } from '../../shared/framing/frame-reader.js';
import { SeekIndex } from '../../shared/framing/seek-index.js';
import { RowTable } from '../../shared/row-table.js';
import { peekUntil } from '../../shared/scan.js';
import { PacketCursor } from './packet.js';
import { PesUnpacker } from './pes.js';
import { PidSource, type Restarts } from './pid-source.js';
import { type SurveyedStream, TrackSurvey } from './survey.js';

/** The last timestamps are looked for in this much of the end of a file. */
const TAIL_BYTES = 256 * 1024;

/** `reader` stands at a transport packet, and `spacing` is the distance to the next. */
export async function openTransportStream(
  reader: ByteReader,
  spacing: number,
  options: ContainerOptions,
): Promise<Container> {
  const firstOffset = reader.position;
  const survey = new TrackSurvey(spacing);
  const streams = await peekUntil(reader, (bytes, atEnd) => survey.find(bytes, atEnd));
  if (streams.length === 0 && !survey.hasFoundProgram) throw unknownFormat(reader.buffered);
  const tail = await readTail(reader);

  const tracks = streams.map((stream): Track => {
    const { description, language, start } = stream;
    const index = reader.seekable ? new SeekIndex() : undefined;
    const restarts: Restarts = new RowTable(['streamOffset', 'fileOffset']);
    return {
      description,
      frameCount: tail && estimateFrames(stream, tail, spacing),
      frameCountIsExact: false,
      gapless: false,
      language,
      open(cursor, warn) {
        if (!start) throw unsupported(`The track is ${description.codec}, which Decant cannot decode`);
        const source = new PidSource(cursor, firstOffset, spacing, stream, restarts);
        return new FrameReader(source, start, index, { ...options, warn });
      },
    };
  });
  return { name: 'ts', tracks };
}

async function readTail(reader: ByteReader): Promise<Uint8Array | undefined> {
  if (!reader.seekable || reader.size === undefined) return undefined;
  reader.seek(Math.max(reader.position, reader.size - TAIL_BYTES));
  return reader.read(TAIL_BYTES);
}

/** From the first timestamp to the last, and on over the last PES packet at the pace of those before it. */
function estimateFrames(stream: SurveyedStream, tail: Uint8Array, spacing: number): number | undefined {
  const { pid, start, firstSeconds } = stream;
  if (!start || firstSeconds === undefined) return undefined;
  const packet = new PacketCursor(spacing);
  const unpacker = new PesUnpacker();
  const marks: { seconds: number; byteOffset: number }[] = [];
  let byteOffset = 0;
  while (packet.next(tail, true)) {
    if (packet.pid !== pid) continue;
    const part = unpacker.unpack(packet, tail);
    const { seconds } = unpacker;
    if (seconds !== undefined) marks.push({ seconds: clockDifference(firstSeconds, seconds), byteOffset });
    byteOffset += part.length;
  }
  if (marks.length < 2) return undefined;
  const [first, last] = [marks[0], marks[marks.length - 1]];
  const secondsPerByte = (last.seconds - first.seconds) / (last.byteOffset - first.byteOffset);
  const seconds = last.seconds + (byteOffset - last.byteOffset) * secondsPerByte;
  return seconds > 0 && Number.isFinite(seconds) ? Math.round(seconds * start.format.sampleRate) : undefined;
}
