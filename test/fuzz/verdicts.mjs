// What a case may end in. Anything that these throw is a fault.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { decode } from 'decant-audio';

/** A few bytes can rightly stand for hours of silence, so a case stops listening after this many samples. */
export const MAX_CASE_SAMPLES = 2 ** 22;

const DATA_CODES = ['INPUT_DATA_ERROR', 'UNSUPPORT', 'UNSUPPORTED_FORMAT', 'LIMIT_EXCEEDED', 'DRM_DECRYPT_FAILED'];

export function checkMessage(message) {
  // A rate that is stored as a float can really be that.
  assert.doesNotMatch(
    message.replace('declares a sample rate of NaN', ''),
    /\b(NaN|undefined)\b|\[object |\p{Cc}/u,
    `A message is garbled: ${message}`,
  );
}

/** Returns the code of an error that blames the input. `INVALID_VAL` does so only if it matches `blamedArguments`. */
export function checkRefusal(error, blamedArguments) {
  if (error?.name !== 'DecantError' || error.cause instanceof RangeError || error.cause instanceof TypeError) {
    throw error;
  }
  const blamesArgument = error.code === 'INVALID_VAL' && blamedArguments?.test(error.message);
  if (!DATA_CODES.includes(error.code) && !blamesArgument) throw error;
  checkMessage(error.message);
  return error.code;
}

export function checkFinite(samples) {
  for (let index = 0; index < samples.length; index++) {
    if (!Number.isFinite(samples[index])) assert.fail(`A sample is ${samples[index]}`);
  }
}

/** Every number in a description, at any depth. Only a track's start may lie before 0. */
export function checkNumbers(value, name) {
  const least = name === 'startTime' ? -Infinity : 0;
  if (typeof value === 'number') assert.ok(Number.isFinite(value) && value >= least, `${name} is ${value}`);
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return;
  for (const [key, inner] of Object.entries(value)) checkNumbers(inner, key);
}

const firstHashes = new Map();

/** The sound file must have its true length, and the samples that it had before any case damaged it. */
export async function checkSoundFile({ name, bytes, options, frameCount }) {
  const audio = await decode(bytes, options);
  const hash = audio.channelData.reduce((md5, channel) => md5.update(channel), createHash('md5')).digest('hex');
  if (!firstHashes.has(name)) firstHashes.set(name, hash);
  assert.ok(audio.frameCount === frameCount && hash === firstHashes.get(name), `The sound ${name} decodes wrongly`);
}

export const isKnownSound = ({ name }) => firstHashes.has(name);
