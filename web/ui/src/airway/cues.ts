import { stored } from "../kit/stored";

export type Style = "tones" | "voice" | "silent";

/** The pitches of each tune, in Hz: rising for in or start, falling for out or end. */
const TUNES = {
  tick: [660],
  rise: [523, 784],
  fall: [784, 523],
  alarm: [988, 740, 988, 740, 988],
};
export type Tune = keyof typeof TUNES;

const NOTE_S = 0.16;

export const cueStyle = stored<Style>("cues", "tones");

let context: AudioContext | undefined;

// A browser lets a page make sound only after a tap, and iOS suspends it again after sleep.
document.addEventListener("click", () => {
  context ??= new AudioContext();
  if (context.state !== "running") context.resume().catch(() => {});
});

/** Tells the person what to do, in the way that this tablet is set to. */
export function cue(tune: Tune, words: string) {
  if (cueStyle.peek() === "silent") return;
  if (cueStyle.peek() === "tones" || !say(words)) play(tune);
}

/** Sounds whatever the setting. */
export function soundAlarm(words: string) {
  play("alarm");
  say(words);
}

function play(tune: Tune) {
  const audio = context;
  if (audio?.state !== "running") return;
  // Marked as playback, it is heard through an iPad's mute switch.
  if ("audioSession" in navigator)
    Object.assign(navigator.audioSession ?? {}, { type: "playback" });
  TUNES[tune].forEach((frequency, index) => {
    const startS = audio.currentTime + index * NOTE_S;
    const note = new OscillatorNode(audio, { frequency });
    const envelope = new GainNode(audio, { gain: 0 });
    envelope.gain.setTargetAtTime(0.4, startS, 0.005).setTargetAtTime(0, startS + 0.1, 0.015);
    note.connect(envelope).connect(audio.destination);
    note.start(startS);
    note.stop(startS + NOTE_S);
  });
}

/** Returns false if the tablet has no English voice that works without the internet. */
function say(words: string): boolean {
  const voices = window.speechSynthesis?.getVoices() ?? [];
  const voice = voices.find(({ lang, localService }) => localService && lang.startsWith("en"));
  if (!voice) return false;
  speechSynthesis.cancel();
  speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(words), { voice }));
  return true;
}
