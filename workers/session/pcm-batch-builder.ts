import { type AudioShape, bytesPerSample, isPlanar, type SampleFormat, sameShape } from '../../codec-core/format.js';
import type { OutputSettings } from '../../codec-core/host.js';
import { checkLimit } from '../../codec-core/limits.js';
import {
  appendPieceRow,
  MAX_PIECE_SAMPLES,
  type PacketFault,
  type PcmBatch,
  type PieceRow,
  type ShapeChange,
} from '../../codec-core/pcm-batch.js';
import type { SampleWriter } from '../../wasm/pcm/sample-writer.js';
import { type PcmSpan, type PcmStage, partOf } from './stages/stage.js';

const PIECE_ALIGNMENT_BYTES = 4;

interface OpenPiece extends PieceRow {
  frameCount: number;
  streamFrames: number;
  readonly capacityFrames: number;
}

/** The last stage. It writes one answer: PCM in the wanted sample format, and the notes that go with it. */
export class PcmBatchBuilder implements PcmStage {
  readonly faults: PacketFault[] = [];
  readonly shapes: ShapeChange[] = [];
  /** The packet that is being decoded. */
  packetIndex = 0;
  private packetSamples = 0;
  private bytes: Uint8Array<ArrayBuffer>;
  /** Where the pieces that are closed end. */
  private closedBytes = 0;
  private piece: OpenPiece | undefined;
  private readonly cells: number[] = [];
  private readonly sampleFormat: SampleFormat;
  private readonly sampleBytes: number;
  private readonly planar: boolean;

  constructor(
    private readonly writer: SampleWriter,
    readonly settings: OutputSettings,
    spare: ArrayBuffer | undefined,
  ) {
    this.bytes = spare ? new Uint8Array(spare) : new Uint8Array(0);
    this.sampleFormat = settings.sampleFormat;
    this.sampleBytes = bytesPerSample(settings.sampleFormat);
    this.planar = isPlanar(settings.sampleFormat);
  }

  get byteCount(): number {
    return this.closedBytes;
  }

  beginPacket(packetIndex: number): void {
    this.packetIndex = packetIndex;
    this.packetSamples = 0;
  }

  noteShape(shape: AudioShape, seconds: number): void {
    this.shapes.push({ ...shape, packetIndex: this.packetIndex, seconds });
  }

  write(span: PcmSpan): void {
    const { block, startFrame, frameCount } = span;
    this.packetSamples += frameCount * block.channelCount;
    checkLimit('packetSamples', this.packetSamples, "One packet's output in samples");
    const { sampleBytes } = this;
    for (let doneFrames = 0; doneFrames < frameCount; ) {
      const piece = this.pieceFor(partOf(span, doneFrames));
      const count = Math.min(frameCount - doneFrames, piece.capacityFrames - piece.frameCount);
      const byteOffset = piece.byteOffset + piece.frameCount * sampleBytes * (this.planar ? 1 : piece.channelCount);
      const strideBytes = piece.capacityFrames * sampleBytes;
      this.writer.write(block, startFrame + doneFrames, count, this.sampleFormat, this.bytes, byteOffset, strideBytes);
      piece.frameCount += count;
      piece.streamFrames += count * span.speed;
      doneFrames += count;
    }
  }

  drain(): void {
    this.closePiece();
  }

  finish(hasDecoded: boolean, doneCount: number, jobBuffer: ArrayBuffer | undefined): PcmBatch {
    this.closePiece();
    const { sampleFormat, faults, shapes } = this;
    const table = new Float64Array(this.cells);
    return { buffer: this.bytes.buffer, sampleFormat, table, faults, shapes, hasDecoded, doneCount, jobBuffer };
  }

  private pieceFor({ block, frameCount, position, timeUs, tag }: PcmSpan): OpenPiece {
    const { piece } = this;
    const { chunkFrames, joinPackets } = this.settings;
    const hasRoom = piece && piece.frameCount < piece.capacityFrames;
    if (hasRoom && sameShape(piece, block) && (chunkFrames || piece.position + piece.frameCount === position))
      return piece;
    this.closePiece();
    const { sampleRate, channelCount, channelLayout } = block;
    const maxFrames = Math.floor(MAX_PIECE_SAMPLES / channelCount);
    const capacityFrames = chunkFrames ?? (joinPackets ? maxFrames : Math.min(frameCount, maxFrames));
    this.reserve(capacityFrames * channelCount * this.sampleBytes);
    this.piece = {
      byteOffset: this.closedBytes,
      frameCount: 0,
      capacityFrames,
      sampleRate,
      channelCount,
      channelLayout,
      position,
      packetIndex: this.packetIndex,
      timeUs,
      tag,
      streamFrames: 0,
    };
    return this.piece;
  }

  private closePiece(): void {
    const { piece, sampleBytes } = this;
    if (!piece) return;
    const planeBytes = piece.frameCount * sampleBytes;
    if (this.planar && piece.frameCount < piece.capacityFrames) {
      for (let channel = 1; channel < piece.channelCount; channel++) {
        const start = piece.byteOffset + channel * piece.capacityFrames * sampleBytes;
        this.bytes.copyWithin(piece.byteOffset + channel * planeBytes, start, start + planeBytes);
      }
    }
    this.closedBytes += Math.ceil((planeBytes * piece.channelCount) / PIECE_ALIGNMENT_BYTES) * PIECE_ALIGNMENT_BYTES;
    appendPieceRow(this.cells, piece);
    this.piece = undefined;
  }

  private reserve(byteCount: number): void {
    const neededBytes = this.closedBytes + byteCount;
    if (neededBytes <= this.bytes.length) return;
    const larger = new Uint8Array(Math.max(neededBytes, this.bytes.length * 2));
    larger.set(this.bytes.subarray(0, this.closedBytes));
    this.bytes = larger;
  }
}
