// Random call sequences on real workers, against a model of the states and of what may come out.
import { AudioCodec, BufferFlags, registerDecoder } from 'decant-audio';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { delay, fill, until } from '../support/codec.mjs';
import { Command, TOY, toyPacket } from '../support/toy-decoder.mjs';
import { attempt, predict } from './state-model.mjs';

registerDecoder(TOY);

class Rig {
  codec = AudioCodec.createByName('toy');
  state = 'initialized';
  inputs = [];
  outputs = [];
  staleIndexes = [-1];
  /** The samples that are owed since the last start, in order; `end` for the end. */
  owed = [];
  hasEnded = false;
  counter = 0;
  violations = [];

  constructor() {
    this.codec.registerCallback({
      onNeedInputBuffer: (index, buffer) => {
        if (this.state !== 'running' || this.hasEnded) this.violations.push(`input offered in ${this.state}`);
        if (this.inputs.push({ index, buffer }) > 8) this.violations.push('more than 8 inputs');
      },
      onNewOutputBuffer: (index, { data, attr }) => {
        const got = attr.flags & BufferFlags.EOS ? 'end' : new Int16Array(data.slice().buffer)[0];
        const owed = this.owed.shift();
        if (got !== owed) this.violations.push(`got ${got} for ${owed}`);
        if (this.outputs.push({ index, isEnd: got === 'end' }) > 4) this.violations.push('more than 4 outputs');
      },
      onStreamChanged: () => this.violations.push('a change of format'),
      onError: (error) => this.violations.push(error.message),
    });
  }

  /** The model moves first, since a call takes effect before its promise settles. */
  async call(name, argument, isAwaited = true) {
    const expected = predict(name, this.state);
    if (!expected.code && ['flush', 'stop', 'reset', 'destroy'].includes(name)) this.voidAll();
    this.state = expected.state;
    if (isAwaited || expected.code)
      expect(await attempt(this.codec, () => this.codec[name](argument))).toEqual(expected);
    else this.codec[name](argument)?.catch((error) => this.violations.push(error.message));
  }

  voidAll() {
    this.staleIndexes.push(...[...this.inputs.splice(0), ...this.outputs.splice(0)].map(({ index }) => index));
    this.owed = [];
    this.hasEnded = false;
  }

  async push(isEnd) {
    if (this.state !== 'running' || this.inputs.length === 0) return;
    const { index, buffer } = this.inputs.shift();
    const sample = this.counter++ % 128;
    fill(buffer, isEnd ? undefined : toyPacket(Command.decode, [sample]));
    if (!this.hasEnded) this.owed.push(isEnd ? 'end' : sample);
    this.hasEnded ||= isEnd;
    this.staleIndexes.push(index);
    await this.call('pushInputBuffer', index);
  }

  free() {
    const output = this.outputs.shift();
    if (!output) return;
    this.codec.freeOutputBuffer(output.index);
    this.staleIndexes.push(output.index);
    if (output.isEnd) this.state = 'end-of-stream';
  }

  async misuse(name) {
    const { code = 'INVALID_VAL' } = predict(name, this.state);
    const outcome = await attempt(this.codec, () => this.codec[name](this.staleIndexes.at(-1)));
    expect(outcome).toEqual({ state: this.state, code });
  }

  async drain() {
    await until(() => {
      this.free();
      return this.owed.length === 0 || this.violations.length > 0;
    });
  }
}

const CONFIG = { sampleRate: 8000, channelCount: 1 };
const step = (name, weight, run) => ({ weight, arbitrary: fc.constant({ run, toString: () => name }) });
const lifeSteps = (name, weight) => [
  step(name, weight, (rig) => rig.call(name)),
  step(`${name} unawaited`, weight, (rig) => rig.call(name, undefined, false)),
];

const anyStep = fc.oneof(
  step('configure', 8, (rig) => rig.call('configure', CONFIG)),
  ...lifeSteps('prepare', 1),
  ...lifeSteps('start', 5),
  ...lifeSteps('flush', 2),
  ...lifeSteps('stop', 1),
  ...lifeSteps('reset', 1),
  step('push', 30, (rig) => rig.push(false)),
  step('push the end', 2, (rig) => rig.push(true)),
  step('free', 10, (rig) => rig.free()),
  step('push a stale index', 2, (rig) => rig.misuse('pushInputBuffer')),
  step('free a stale index', 2, (rig) => rig.misuse('freeOutputBuffer')),
  step('wait', 10, () => delay(1)),
  step('drain', 3, (rig) => rig.drain()),
);

test('any sequence of calls follows the model, loses nothing and delivers nothing stale', async () => {
  const property = fc.asyncProperty(fc.array(anyStep, { maxLength: 120, size: 'max' }), async (steps) => {
    const rig = new Rig();
    for (const { run } of steps) {
      await run(rig);
      expect(rig.codec.state).toBe(rig.state);
    }
    await rig.drain();
    await rig.call('destroy');
    await delay(1);
    expect(rig.violations).toEqual([]);
  });
  await fc.assert(property, { seed: 20_240_229, numRuns: 150 });
});
