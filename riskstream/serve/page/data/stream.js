// A WebSocket that comes back by itself. It always begins with a snapshot, so it replays nothing.

import { update, updateSoon } from "../state.js";
import { openSocket } from "./api.js";

const FIRST_RETRY = 500; // ms
const LONGEST_RETRY = 4000;
const SNAPSHOT_PATIENCE = 30_000;
const MOST_BEHIND = 3000;

export class Stream {
  isCurrent = false;
  lostAt = null;
  reason = ""; // that the monitor gave for closing it
  #query;
  #receive;
  #socket;
  #timer;
  #seq = 0;
  #owed = null;
  #retry = FIRST_RETRY;

  constructor(query, receive) {
    this.#query = query;
    this.#receive = receive;
    this.#open();
  }

  // The monitor says that it has sent `seq`. A socket that stays short of it is dead or too slow.
  expect(seq) {
    if (!this.isCurrent) return;
    if (!this.#owed || this.#seq >= this.#owed.seq) this.#owed = { seq, since: Date.now() };
    else if (Date.now() - this.#owed.since > MOST_BEHIND) this.restart("the stream fell behind");
  }

  restart(reason = "") {
    this.close();
    this.reason = reason;
    this.lostAt ??= Date.now();
    // Spread out, so that a restarted monitor is not met by every page at once.
    this.#timer = setTimeout(() => this.#open(), this.#retry * (0.5 + Math.random() / 2));
    this.#retry = Math.min(2 * this.#retry, LONGEST_RETRY);
    update();
  }

  close() {
    clearTimeout(this.#timer);
    this.#socket.onmessage = this.#socket.onclose = this.#owed = null;
    this.#socket.close();
    this.isCurrent = false;
  }

  #open() {
    this.#socket = openSocket(this.#query);
    this.#socket.onclose = ({ reason }) => this.restart(reason);
    this.#socket.onmessage = ({ data }) => this.#take(JSON.parse(data));
    this.#timer = setTimeout(() => this.restart(), SNAPSHOT_PATIENCE);
  }

  #take(event) {
    if (event.type === "snapshot") {
      clearTimeout(this.#timer);
      this.#retry = FIRST_RETRY;
      Object.assign(this, { isCurrent: true, lostAt: null, reason: "" });
    }
    this.#seq = event.seq;
    this.#receive(event);
    updateSoon();
  }
}
