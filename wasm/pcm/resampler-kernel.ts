import type { ResamplingStep } from '../../codec-core/resampling.js';
import type { KernelExports } from '../kernel.js';
import { sampleKernel } from './sample-kernel.js';

const FLOAT_BYTES = 4;
/** With this many phases to a frame of the lower rate, blending between them errs by less than -120 dB. */
const BLENDED_PHASES = 512;
const KEPT_FILTERS = 8;

export interface ResamplerExports extends KernelExports {
  readonly FILTER: WebAssembly.Global;
  readonly FILTER_FLOATS: WebAssembly.Global;
  readonly INPUT_PLANES: WebAssembly.Global;
  readonly OUTPUT_PLANES: WebAssembly.Global;
  readonly PLANE_FRAMES: WebAssembly.Global;
  designFilter(rows: number, rowCount: number, phaseCount: number, halfTaps: number, bandwidth: number): void;
  designHalfBand(taps: number, halfTaps: number): void;
  halveRate(channelCount: number, frameCount: number, halfTaps: number): void;
  resample(
    channelCount: number,
    frameCount: number,
    phase: number,
    up: number,
    down: number,
    phaseCount: number,
    tapCount: number,
  ): void;
}

export interface Filter extends ResamplingStep {
  readonly tapCount: number;
  readonly phaseCount: number;
  readonly rows: Float32Array;
}

/** Designs filters and runs them. Streams take turns: each brings its filter and its input, and takes its output. */
export class ResamplerKernel {
  private readonly filterArea: Float32Array;
  private readonly inputPlanes: Float32Array[];
  private readonly outputPlanes: Float32Array[];
  /** The most recently used comes last. */
  private filters: Filter[] = [];
  private loadedFilter: Filter | undefined;

  constructor(private readonly exports: ResamplerExports) {
    const { buffer } = exports.memory;
    const planeFrames: number = exports.PLANE_FRAMES.value;
    const planesAt = (address: number) =>
      [0, 1].map((plane) => new Float32Array(buffer, address + plane * planeFrames * FLOAT_BYTES, planeFrames));
    this.filterArea = new Float32Array(buffer, exports.FILTER.value, exports.FILTER_FLOATS.value);
    this.inputPlanes = planesAt(exports.INPUT_PLANES.value);
    this.outputPlanes = planesAt(exports.OUTPUT_PLANES.value);
  }

  filterFor(step: ResamplingStep): Filter {
    const filter =
      this.filters.find(
        ({ up, down, isHalfBand }) => up === step.up && down === step.down && isHalfBand === step.isHalfBand,
      ) ?? this.design(step);
    this.filters = [...this.filters.filter((other) => other !== filter), filter].slice(-KEPT_FILTERS);
    return filter;
  }

  /** Fills the start of `outputs` from the start of `inputs`. The first output has the phase `phase / filter.up`. */
  run(filter: Filter, phase: number, inputs: Float32Array[], outputs: Float32Array[], frameCount: number): void {
    const { up, down, phaseCount, tapCount } = filter;
    if (this.loadedFilter !== filter) this.filterArea.set(filter.rows);
    this.loadedFilter = filter;
    const inputFrames = Math.floor((phase + (frameCount - 1) * down) / up) + tapCount;
    for (let first = 0; first < inputs.length; first += this.inputPlanes.length) {
      const planeCount = Math.min(this.inputPlanes.length, inputs.length - first);
      for (let plane = 0; plane < planeCount; plane++) {
        this.inputPlanes[plane].set(inputs[first + plane].subarray(0, inputFrames));
      }
      if (filter.isHalfBand) this.exports.halveRate(planeCount, frameCount, filter.halfTaps);
      else this.exports.resample(planeCount, frameCount, phase, up, down, phaseCount, tapCount);
      for (let plane = 0; plane < planeCount; plane++) {
        outputs[first + plane].set(this.outputPlanes[plane].subarray(0, frameCount));
      }
    }
  }

  /** A row for every phase that occurs if they fit, as they do for the usual rates; else enough to blend between. */
  private design(step: ResamplingStep): Filter {
    const tapCount = 2 * step.halfTaps;
    const bandwidth = Math.min(1, step.up / step.down);
    const exact = step.up * tapCount <= this.filterArea.length;
    const phaseCount = exact ? step.up : Math.ceil(BLENDED_PHASES * bandwidth);
    const rowCount = exact ? phaseCount : phaseCount + 1;
    this.loadedFilter = undefined;
    if (step.isHalfBand) this.exports.designHalfBand(this.filterArea.byteOffset, step.halfTaps);
    else this.exports.designFilter(this.filterArea.byteOffset, rowCount, phaseCount, step.halfTaps, bandwidth);
    return { ...step, tapCount, phaseCount, rows: this.filterArea.slice(0, rowCount * tapCount) };
  }
}

let shared: ResamplerKernel | undefined;

export function resamplerKernel(): ResamplerKernel {
  shared ??= new ResamplerKernel(sampleKernel().exports);
  return shared;
}
