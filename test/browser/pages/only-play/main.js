import { configureWorkers } from 'decant-audio';
import { AudioPlayer } from 'decant-audio/player';

globalThis.run = async (url, { workerUrl, workletUrl } = {}) => {
  configureWorkers({ workerUrl });
  const player = new AudioPlayer({ workletUrl });
  const ended = new Promise((resolve, reject) => {
    player.addEventListener('ended', resolve);
    player.addEventListener('error', () => reject(player.error));
  });
  await player.load(url);
  await player.play();
  await ended;
  return player.currentTime;
};
