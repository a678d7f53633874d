// A behaviour is `{ name, observe(api, streams), expected }`. Where Chromium departs from the specification, it also has
// `chromium: { because, gives }`.
import { audioDataBehaviours } from './audio-data.mjs';
import { chunkBehaviours } from './chunk.mjs';
import { configBehaviours } from './config.mjs';
import { decoderBehaviours } from './decoder.mjs';
import { timingBehaviours } from './timing.mjs';
import { decodeAll, samplesOf, typeOf } from './tools.mjs';

export const behaviours = [
  ...chunkBehaviours,
  ...audioDataBehaviours,
  ...configBehaviours,
  ...decoderBehaviours,
  ...timingBehaviours,
];

/** What the suite asks of an implementation. Arguments and results can cross from Node to a page. */
export const subjectFor = (api) => ({
  observe: (name, streams) => behaviours.find((behaviour) => behaviour.name === name).observe(api, streams),
  async decode(stream) {
    const outputs = await decodeAll(api, stream);
    const [{ format, sampleRate, numberOfChannels: channelCount }] = outputs;
    return { type: typeOf(format), sampleRate, channelCount, samples: samplesOf(outputs) };
  },
});
