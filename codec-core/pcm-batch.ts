import { type AudioShape, bytesPerSample, type SampleFormat } from './format.js';

/** Frames times channels. A packet that decodes to more comes out in several pieces. */
export const MAX_PIECE_SAMPLES = 2 ** 17;

/** A stretch of PCM in one shape. If it is planar, its channels lie one after another without a gap. */
export interface PcmPiece extends AudioShape {
  readonly data: Uint8Array;
  readonly frameCount: number;
  /** Where it begins on the stream's timeline, in frames at its own rate. */
  readonly position: number;
  /** The packet, within its job, whose decoding began this piece. */
  readonly packetIndex: number;
  /** The time of its first frame, going by the `pts` of the packet that this came from, and that packet's tag. */
  readonly timeUs: number;
  readonly tag: number;
  /** How many frames of the stream it stands for: `frameCount` times the speed. */
  readonly streamFrames: number;
}

/** A packet that did not decode, and was concealed. */
export interface PacketFault {
  readonly packetIndex: number;
  readonly message: string;
  /** Where its concealment is heard; undefined if all of it is discarded or trimmed. */
  readonly seconds: number | undefined;
}

/** The decoder changed its rate or its channel count. */
export interface ShapeChange extends AudioShape {
  readonly packetIndex: number;
  readonly seconds: number;
}

/** A decoder's answer to a job, or to a part of one. */
export interface PcmBatch {
  readonly buffer: ArrayBuffer;
  readonly sampleFormat: SampleFormat;
  /** A row for each piece. */
  readonly table: Float64Array;
  readonly faults: readonly PacketFault[];
  /** What the decoder produced before any conversion: its shape at the start and after each change. */
  readonly shapes: readonly ShapeChange[];
  /** Whether any packet has really decoded to audio, here or earlier. */
  readonly hasDecoded: boolean;
  /** How many of the job's packets are done, earlier parts included. */
  readonly doneCount: number;
  /** The job's own buffer, for reuse. It comes with the last part. */
  readonly jobBuffer?: ArrayBuffer;
}

/** A piece as the table holds it. */
export type PieceRow = Omit<PcmPiece, 'data'> & { readonly byteOffset: number };

export function appendPieceRow(cells: number[], row: PieceRow): void {
  const { byteOffset, frameCount, sampleRate, channelCount, channelLayout } = row;
  cells.push(byteOffset, frameCount, sampleRate, channelCount, channelLayout);
  cells.push(row.position, row.packetIndex, row.timeUs, row.tag, row.streamFrames);
}

/** The pieces' data are views of the batch. */
export function unpackPieces({ buffer, sampleFormat, table }: PcmBatch): PcmPiece[] {
  const sampleBytes = bytesPerSample(sampleFormat);
  const pieces: PcmPiece[] = [];
  for (let cell = 0; cell < table.length; ) {
    const byteOffset = table[cell++];
    const frameCount = table[cell++];
    const sampleRate = table[cell++];
    const channelCount = table[cell++];
    pieces.push({
      data: new Uint8Array(buffer, byteOffset, frameCount * channelCount * sampleBytes),
      frameCount,
      sampleRate,
      channelCount,
      channelLayout: table[cell++],
      position: table[cell++],
      packetIndex: table[cell++],
      timeUs: table[cell++],
      tag: table[cell++],
      streamFrames: table[cell++],
    });
  }
  return pieces;
}

/** A copy that outlives the batch's buffer. */
export function copyBatch(batch: PcmBatch): PcmBatch {
  const last = unpackPieces(batch).at(-1)?.data;
  return { ...batch, buffer: batch.buffer.slice(0, last ? last.byteOffset + last.length : 0) };
}
