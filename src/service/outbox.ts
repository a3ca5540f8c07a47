import type { Message } from "kafkajs";
import { eventText, type StreamEvent } from "../model/stream.js";
import { isNews } from "../outputs/risk.js";

const [MOST_DEAD_LETTER_BYTES, DEAD_LETTER_OVERHEAD] = [16_000_000, 500];

/** Such an event does not wait for the next checkpoint, but calls for one. */
export const isAlarm = (event: StreamEvent): boolean =>
  event.type === "limit-passed" || (event.type === "alert" && isNews(event));

/** A partition's output that waits for the next commit. */
export class Outbox {
  readonly bounds: Message[] = [];
  readonly alerts: Message[] = [];
  readonly deadLetters: Message[] = [];
  /** It holds an alert that must not wait for the next checkpoint. */
  hasNews = false;
  private deadLetterBytes = 0;

  get isFull(): boolean {
    return this.deadLetterBytes > MOST_DEAD_LETTER_BYTES;
  }

  /** Says whether the event is news. */
  addEvent(event: StreamEvent): boolean {
    const message = { key: event.vehicle ?? event.context ?? "fleet", value: eventText(event) };
    (event.type === "bound" ? this.bounds : this.alerts).push(message);
    const news = isAlarm(event);
    this.hasNews ||= news;
    return news;
  }

  addDeadLetters(letters: Message[]): void {
    for (const letter of letters) {
      this.deadLetters.push(letter);
      this.deadLetterBytes += (letter.value?.length ?? 0) + DEAD_LETTER_OVERHEAD;
    }
  }
}
