// The adaptive linear predictor, for any order and width.
import { Lms } from '../common/lms';
import { Channel, COEFFICIENT_BYTES, RUNNING_SUM_ORDER, SAMPLE_BYTES } from './channel';
import { MAX_NARROW_ORDER, NARROW_START_FRAME, predictNarrow } from './narrow-predictor';

function wrap(value: i32, sampleBits: u32): i32 {
  return (value << (32 - sampleBits)) >> (32 - sampleBits);
}

function runningSum(residuals: usize, samples: usize, frameCount: u32, sampleBits: u32): void {
  let sum = load<i32>(residuals);
  store<i32>(samples, sum);
  for (let offset = SAMPLE_BYTES; offset < frameCount * SAMPLE_BYTES; offset += SAMPLE_BYTES) {
    sum = wrap(sum + load<i32>(residuals + offset), sampleBits);
    store<i32>(samples + offset, sum);
  }
}

function predict(channel: Channel, history: usize, base: i32): i32 {
  let sum = 1 << (channel.shift - 1);
  for (let tap: u32 = 0; tap < channel.order; tap++) {
    const coefficient = <i32>load<i16>(channel.coefficients + tap * COEFFICIENT_BYTES);
    sum += coefficient * (load<i32>(history + tap * SAMPLE_BYTES) - base);
  }
  return sum >> channel.shift;
}

/** Nudges coefficients, oldest first, until that would have made up for the residual. */
function adapt(channel: Channel, history: usize, base: i32, residual: i32): void {
  const direction = Lms.sign(residual);
  let error = residual;
  for (let tap: u32 = 0; tap < channel.order && Lms.sign(error) * direction > 0; tap++) {
    const difference = load<i32>(history + tap * SAMPLE_BYTES) - base;
    const step = direction * Lms.sign(difference);
    const address = channel.coefficients + tap * COEFFICIENT_BYTES;
    store<i16>(address, <i32>load<i16>(address) + step);
    error -= <i32>(tap + 1) * ((step * difference) >> channel.shift);
  }
}

function predictRange(channel: Channel, startFrame: u32, endFrame: u32, sampleBits: u32): void {
  if (!channel.isAdaptive) return;
  for (let frame = max(startFrame, channel.order + 1); frame < endFrame; frame++) {
    const residual = load<i32>(channel.residuals + frame * SAMPLE_BYTES);
    const history = channel.samples + (frame - channel.order) * SAMPLE_BYTES;
    // Taps see their sample's difference from the one just before them all.
    const base = load<i32>(history - SAMPLE_BYTES);
    const sample = wrap(residual + base + predict(channel, history, base), sampleBits);
    store<i32>(channel.samples + frame * SAMPLE_BYTES, sample);
    adapt(channel, history, base, residual);
  }
}

/** Computes at least the samples before `NARROW_START_FRAME`, and all of them if the channel is not adaptive. */
function begin(channel: Channel, frameCount: u32, sampleBits: u32): void {
  if (channel.mode !== 0) runningSum(channel.residuals, channel.residuals, frameCount, sampleBits);
  if (channel.order === 0) {
    memory.copy(channel.samples, channel.residuals, frameCount * SAMPLE_BYTES);
    return;
  }
  const summedFrames = channel.order === RUNNING_SUM_ORDER ? frameCount : min(channel.order + 1, frameCount);
  runningSum(channel.residuals, channel.samples, summedFrames, sampleBits);
  predictRange(channel, 0, min(NARROW_START_FRAME, frameCount), sampleBits);
}

function mayBeNarrow(channel: Channel, frameCount: u32, sampleBits: u32): bool {
  const isShort = channel.isAdaptive && channel.order <= MAX_NARROW_ORDER;
  return isShort && frameCount > NARROW_START_FRAME && (sampleBits === 16 || sampleBits === 17);
}

/** Turns residuals into samples. A single channel is passed twice. */
export function predictChannels(first: Channel, second: Channel, frameCount: u32, sampleBits: u32): void {
  begin(first, frameCount, sampleBits);
  if (second !== first) begin(second, frameCount, sampleBits);
  const isFirstNarrow = mayBeNarrow(first, frameCount, sampleBits);
  const isSecondNarrow = mayBeNarrow(second, frameCount, sampleBits);
  const didFit =
    (isFirstNarrow || isSecondNarrow) &&
    predictNarrow(isFirstNarrow ? first : second, isSecondNarrow ? second : first, frameCount);
  if (!(didFit && isFirstNarrow)) predictRange(first, NARROW_START_FRAME, frameCount, sampleBits);
  if (!(didFit && isSecondNarrow) && second !== first) predictRange(second, NARROW_START_FRAME, frameCount, sampleBits);
}
