// The left channel is a tone, which shows the pitch and any click. The right rises evenly, and so tells the item's time.
import { expect, test } from 'vitest';
import { maxDifference } from '../support/extraction.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { sine, toneAmplitude } from '../support/signals.mjs';
import { wavOf } from '../support/wav-builder.mjs';
import {
  decoded,
  expectSame,
  joinedSamples,
  RATE,
  song,
  trimmed,
  usePlayerPages,
  withoutSilence,
} from './player-support.mjs';

const rig = usePlayerPages();
const TONE_HZ = 440;
const RISE_PER_SECOND = 0.01;
const channelOf = (samples, channel) => samples.filter((_, index) => index % 2 === channel);
const secondsAt = (ramp, frame) => ramp[frame] / RISE_PER_SECOND - 1;

function clocked(seconds, sampleRate = RATE) {
  const tone = sine(TONE_HZ, sampleRate, seconds * sampleRate);
  return wavOf([tone, tone.map((_, frame) => (1 + frame / sampleRate) * RISE_PER_SECOND)], { sampleRate });
}

/** Away from the ends, where the tone starts and stops at once. */
function largestStep(tone) {
  const inner = tone.subarray(2000, -2000);
  return maxDifference(inner.subarray(1), inner.subarray(0, -1));
}

const toneStep = (hz) => (Math.PI * hz) / RATE;
const setTempo = (page, tempo) => page.evaluate((values) => void Object.assign(player, values), tempo);

test.each([
  ['mp4/aac.m4a', 0.5],
  ['mpeg/vbr.mp3', 1.5],
  ['ogg/stereo.opus', 4],
  ['amr/nb.amr', 0.25],
])('%s at %d is what decode gives at that speed', async (name, speed) => {
  const page = await rig.open();
  await setTempo(page, { playbackRate: speed });
  await page.evaluate((url) => player.load(url), `/fixtures/${name}`);
  expectSame(withoutSilence(await page.finish()), withoutSilence(await decoded(fixtureBytes(name), { speed })));
  expect(await page.evaluate(() => [player.playbackRate, player.currentTime - player.duration])).toEqual([speed, 0]);
});

test('without preservesPitch it is the audio resampled', async () => {
  const { bytes, samples } = song(2);
  const page = await rig.open({ song: bytes });
  await setTempo(page, { playbackRate: 1.25, preservesPitch: false });
  await page.evaluate(() => player.load('/song'));
  const faster = wavOf(
    [0, 1].map((channel) => channelOf(samples, channel)),
    { sampleRate: 1.25 * RATE },
  );
  expectSame(withoutSilence(await page.finish()), await decoded(faster));
});

test.each([
  [1, 2, true, RATE],
  [2, 0.5, true, 44_100],
  [1.5, 1, true, RATE],
  [1, 1.5, false, 44_100],
])(
  'a change from %d to %d, pitch kept: %s, of audio at %i Hz, has no gap or click',
  async (before, after, preservesPitch, sampleRate) => {
    const seconds = before + 2.5 * after;
    const page = await rig.open({ clocked: clocked(seconds, sampleRate) }, { leadSeconds: 30 });
    await setTempo(page, { playbackRate: before, preservesPitch });
    await page.queue(['/clocked']);
    await page.untilLead(seconds / before - 0.01);
    await page.evaluate(
      async ([atSeconds, speed]) => {
        await player.play();
        await until(() => player.currentTime > atSeconds);
        player.playbackRate = speed;
      },
      [before / 4, after],
    );
    const heard = trimmed(await page.finish());
    const [tone, ramp] = [0, 1].map((channel) => channelOf(heard, channel));
    const lastHz = preservesPitch ? TONE_HZ : TONE_HZ * after;
    expect(withoutSilence(heard).length).toBe(heard.length);
    expect(largestStep(tone)).toBeLessThan(1.15 * toneStep(lastHz));
    expect(toneAmplitude(tone.subarray(-RATE / 2, -RATE / 4), lastHz, RATE)).toBeCloseTo(0.5, 1);
    // All was queued at the old speed, and has been made anew.
    const last = ramp.length - RATE / 4;
    expect((secondsAt(ramp, last) - secondsAt(ramp, last - RATE)) / after).toBeCloseTo(1, 1);
    expect(secondsAt(ramp, last) + after / 4).toBeCloseTo(seconds, 1);
    expect(await page.events('underrun')).toEqual([]);
  },
);

test('currentTime names what is heard, through a dragged slider', async () => {
  const page = await rig.open({ clocked: clocked(20) });
  await page.queue(['/clocked']);
  await page.playTo(0.2);
  for (const speeds of [[3], [2.5, 2, 1.5, 1, 0.75, 0.5], [4, 1]]) {
    await page.evaluate(async (all) => {
      await player.play();
      for (const speed of all) {
        player.playbackRate = speed;
        await new Promise((resolve) => setTimeout(resolve, 30));
      }
    }, speeds);
    await page.playTo((await page.evaluate(() => player.currentTime)) + 1);
    let ramp;
    const readError = async () => {
      const heard = withoutSilence(await page.evaluate(() => takeRecording()));
      if (heard.length > 0) ramp = channelOf(heard, 1);
      return Math.abs(secondsAt(ramp, ramp.length - 1) - (await page.evaluate(() => player.currentTime)));
    };
    await expect.poll(readError, { timeout: 10_000 }).toBeLessThan(0.05);
  }
});

test('the speed lasts across items, which are stretched as one signal, and across a load', async () => {
  const songs = [song(1, 1), song(1, 2)];
  const page = await rig.open({ a: songs[0].bytes, b: songs[1].bytes });
  await setTempo(page, { playbackRate: 2 });
  await page.queue(['/a', '/b']);
  const both = joinedSamples(songs.map(({ samples }) => samples));
  const whole = wavOf(
    [0, 1].map((channel) => channelOf(both, channel)),
    { sampleRate: RATE },
  );
  expectSame(withoutSilence(await page.finish()), await decoded(whole, { speed: 2 }));
  await page.evaluate(() => player.load('/b'));
  expectSame(withoutSilence(await page.finish()), await decoded(songs[1].bytes, { speed: 2 }));
});

test('a speed out of range is refused', async () => {
  const page = await rig.open();
  for (const tempo of [{ playbackRate: 0.2 }, { playbackRate: 5 }, { playbackRate: '2' }, { preservesPitch: 0 }]) {
    await expect(setTempo(page, tempo)).rejects.toThrow(Object.keys(tempo)[0]);
  }
});
