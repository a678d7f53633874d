// The project's own test signals. Each is an array of Float32Array, one a channel.

/** A small seeded generator of numbers in [0, 1). */
export function seededRandom(seed) {
  let state = seed >>> 0;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

export function sine(frequencyHz, sampleRate, frameCount, amplitude = 0.5) {
  const step = (2 * Math.PI * frequencyHz) / sampleRate;
  return Float32Array.from({ length: frameCount }, (_, frame) => amplitude * Math.sin(step * frame));
}

/** The tone of a channel in `speakerTones`. The fourth is low, because it is usually the LFE. */
export const speakerToneHz = (channel) => (channel === 3 ? 60 : 400 + 230 * channel);

/** One tone a speaker, to check channel order. */
export function speakerTones({ sampleRate, channelCount, frameCount }) {
  return Array.from({ length: channelCount }, (_, channel) =>
    sine(speakerToneHz(channel), sampleRate, frameCount, 0.3),
  );
}

/** Plucked notes over a drum and a little noise, panned differently for each channel. It never repeats. */
export function music({ sampleRate, channelCount, frameCount, seed = 1 }) {
  const random = seededRandom(seed);
  const channels = Array.from({ length: channelCount }, () => new Float32Array(frameCount));
  const add = (start, length, voice) => {
    const gains = channels.map(() => 0.4 + 0.6 * random());
    for (let frame = 0; frame < length && start + frame < frameCount; frame++) {
      const value = voice(frame / sampleRate);
      for (let channel = 0; channel < channelCount; channel++)
        channels[channel][start + frame] += gains[channel] * value;
    }
  };
  const beatFrames = Math.round(sampleRate * 0.21);
  for (let start = 0, beat = 0; start < frameCount; start += beatFrames, beat++) {
    const pitchHz = 220 * 2 ** ([0, 3, 5, 7, 10, 12, 15, 17][Math.floor(random() * 8)] / 12);
    const partials = [1, 2, 3, 5, 8, 13].filter((partial) => partial * pitchHz < sampleRate * 0.45);
    add(start, beatFrames * 3, (time) => {
      let sum = 0;
      for (const partial of partials) sum += Math.sin(2 * Math.PI * pitchHz * partial * time) / partial;
      return 0.22 * sum * Math.exp(-8 * time);
    });
    if (beat % 2 === 0) add(start, beatFrames, (time) => 0.3 * (random() - 0.5) * Math.exp(-40 * time));
  }
  for (const samples of channels)
    for (let frame = 0; frame < frameCount; frame++) samples[frame] += 0.002 * (random() - 0.5);
  return channels;
}

export function interleave(channels) {
  const samples = new Float32Array(channels.length * channels[0].length);
  channels.forEach((channel, index) => {
    for (let frame = 0; frame < channel.length; frame++) samples[frame * channels.length + index] = channel[frame];
  });
  return samples;
}

/** The amplitude of one frequency in a signal. */
export function toneAmplitude(samples, frequencyHz, sampleRate) {
  const step = (2 * Math.PI * frequencyHz) / sampleRate;
  let real = 0;
  let imaginary = 0;
  samples.forEach((sample, frame) => {
    real += sample * Math.cos(step * frame);
    imaginary += sample * Math.sin(step * frame);
  });
  return (2 * Math.hypot(real, imaginary)) / samples.length;
}

/** How far the difference between two signals lies below `expected`, in dB. */
export function snrDb(actual, expected) {
  let signal = 0;
  let noise = 0;
  for (let index = 0; index < expected.length; index++) {
    signal += expected[index] ** 2;
    noise += (expected[index] - actual[index]) ** 2;
  }
  return 10 * Math.log10(signal / noise);
}
