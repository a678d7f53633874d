import type { PcmBlock, PcmSink } from '../../codec-core/decoder.js';
import type { AudioShape } from '../../codec-core/format.js';
import { pickedShape } from '../../codec-core/host.js';
import { afterPicking, type MixMatrix, mixMatrix } from './mix-matrix.js';
import { BLOCK_FRAMES, type FloatSink, Mixer } from './mixer.js';
import { createResampler, type Resampler, scalePosition } from './resampler.js';
import { sampleKernel } from './sample-kernel.js';

const SILENT_FLOATS = new Float32Array(BLOCK_FRAMES);
const SILENT_INTEGERS = new Int32Array(BLOCK_FRAMES);
const SILENT = -1;

/**
 * Mixes and resamples. Output frame n lies at input time `n * from.sampleRate / to.sampleRate`, so once past
 * `resamplerReachFrames` the output is the same to the bit wherever the input began and however it was cut up.
 */
export class ShapeConverter {
  private position = 0;

  constructor(
    private readonly fromRate: number,
    private readonly to: AudioShape,
    /** For each output channel, which channel of the last stage it is, or `SILENT`. */
    private readonly routes: readonly number[],
    private readonly mixer?: Mixer,
    private readonly resampler?: Resampler,
  ) {
    this.start(0);
  }

  /** The position of the next frame to be emitted. It moves on once the sink has taken a block. */
  get outputPosition(): number {
    return this.position;
  }

  /**
   * Forgets all input. The next frame is at `inputPosition`, and all before it counts as silence. Output begins at
   * `Math.round(inputPosition * to.sampleRate / from.sampleRate)`.
   */
  start(inputPosition: number): void {
    const { whole, remainder } = scalePosition(inputPosition, this.to.sampleRate, this.fromRate);
    this.position = 2 * remainder < this.fromRate ? whole : whole + 1;
    this.resampler?.start(inputPosition, this.position);
  }

  /** Takes some frames of a block, and emits all that it can. */
  process(block: PcmBlock, startFrame: number, frameCount: number, output: PcmSink): void {
    const { mixer, resampler } = this;
    if (!mixer) {
      for (let doneFrames = 0; doneFrames < frameCount; doneFrames += BLOCK_FRAMES) {
        const channels = block.channels.map((samples) => samples.subarray(startFrame + doneFrames));
        this.emit(channels, Math.min(frameCount - doneFrames, BLOCK_FRAMES), output, block.bitsPerSample);
      }
      return;
    }
    const emit: FloatSink = (channels, count) => this.emit(channels, count, output);
    const resample: FloatSink = (channels, count) => resampler?.process(channels, count, emit);
    mixer.process(block, startFrame, frameCount, resampler ? resample : emit);
  }

  /** Pads the input with silence and emits up to the position `outputEnd`. Call `start` before any more input. */
  finish(outputEnd: number, output: PcmSink): void {
    this.resampler?.finish(outputEnd, (channels, count) => this.emit(channels, count, output));
    while (this.position < outputEnd) this.emit([], Math.min(outputEnd - this.position, BLOCK_FRAMES), output);
  }

  private emit(
    staged: readonly (Float32Array | Int32Array)[],
    frameCount: number,
    output: PcmSink,
    bits?: number,
  ): void {
    const silence = staged[0] instanceof Int32Array ? SILENT_INTEGERS : SILENT_FLOATS;
    const channels = this.routes.map((route) => (route === SILENT ? silence : (staged[route] ?? silence)));
    const { sampleRate, channelCount, channelLayout } = this.to;
    output({ sampleRate, channelCount, channelLayout, frameCount, channels, bitsPerSample: bits } as PcmBlock);
    this.position += frameCount;
  }
}

/** The converter starts at position 0. */
export function createShapeConverter(from: AudioShape, to: AudioShape, picks?: readonly number[]): ShapeConverter {
  const mix = mixMatrix(pickedShape(from, picks), to);
  const matrix = picks ? afterPicking(mix, picks, from.channelCount) : mix;
  const { rows, routes } = distinctRows(matrix);
  if (from.sampleRate === to.sampleRate && rows.every((gains) => gains.includes(1))) {
    // Channels are only copied, so integers stay exact.
    const inputs = routes.map((route) => (route === SILENT ? SILENT : rows[route].indexOf(1)));
    return new ShapeConverter(from.sampleRate, to, inputs);
  }
  const mixer = new Mixer(sampleKernel(), rows);
  const resampler = createResampler(from.sampleRate, to.sampleRate, rows.length);
  return new ShapeConverter(from.sampleRate, to, routes, mixer, resampler);
}

/** Silent and repeated channels cost no work: `routes` gives each output channel its row, or `SILENT`. */
function distinctRows(matrix: MixMatrix): { rows: MixMatrix; routes: number[] } {
  const rows: MixMatrix = [];
  const routes = matrix.map((gains) => {
    if (gains.every((gain) => gain === 0)) return SILENT;
    const index = rows.findIndex((row) => row.every((gain, input) => gain === gains[input]));
    return index >= 0 ? index : rows.push(gains) - 1;
  });
  return { rows, routes };
}
