const MAX_CHANNELS = 255;
const SAMPLE_BYTES: usize = 4;

/** The largest block that a WAV file can declare fits. */
export const INPUT_BYTES: i32 = 65536;
/** No variant stores more than two samples in a byte. */
export const OUTPUT_SAMPLES: i32 = 2 * INPUT_BYTES;
export const INPUT_AREA: usize = memory.data(INPUT_BYTES);
export const OUTPUT_AREA: usize = memory.data(OUTPUT_SAMPLES * <i32>SAMPLE_BYTES, 16);

/** What a channel carries from one sample to the next in IMA ADPCM. */
@unmanaged
export class ImaState {
  sample: i32 = 0;
  stepIndex: i32 = 0;
}

const IMA_STATES: usize = memory.data(MAX_CHANNELS * <i32>offsetof<ImaState>(), 4);

export function imaStateOf(channel: i32): ImaState {
  return changetype<ImaState>(IMA_STATES + <usize>channel * offsetof<ImaState>());
}

export function reset(): void {
  memory.fill(IMA_STATES, 0, <usize>MAX_CHANNELS * offsetof<ImaState>());
}

/** Where a block's samples of one channel go. The output area is shared equally between the channels. */
export function planeOf(channel: i32, channelCount: i32, firstFrame: i32): usize {
  return OUTPUT_AREA + <usize>(channel * (OUTPUT_SAMPLES / channelCount) + firstFrame) * SAMPLE_BYTES;
}

export function storeSample(plane: usize, frame: i32, sample: i32): void {
  store<i32>(plane + <usize>frame * SAMPLE_BYTES, sample);
}

export function clampTo16Bits(value: i32): i32 {
  return min(max(value, -32768), 32767);
}
