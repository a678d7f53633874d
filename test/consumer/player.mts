// Only type-checked, like library.mts. The player's types need the DOM's.
import { AudioPlayer } from 'decant-audio/player';

const player = new AudioPlayer();
await player.load('song.mp3');
await player.seek(player.currentTime + 1);

// @ts-expect-error: the time is in seconds.
await player.seek('1:00');
