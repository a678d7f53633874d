import { test } from 'vitest';
import { expectSame, song, usePlayerPages, withoutSilence } from './player-support.mjs';

const rig = usePlayerPages({ mode: 'dev' });

test("the player finds its worklet under Vite's development server", async () => {
  const { bytes, samples } = song(0.5);
  const page = await rig.open({ 'song.wav': bytes });
  await page.evaluate(() => player.load('/song.wav'));
  expectSame(withoutSilence(await page.finish()), samples);
});
