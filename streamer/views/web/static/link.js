// The connection, in a worker: a hidden tab's timers are slowed down, and a worker's are not.
// It asks for a frame only once the page has dealt with the last.

const RETRY_MS = 1000;
const PATIENCE_MS = 10000;
const TRY_LATER = 1013;

let socket, watchdog;

function connect() {
  socket = new WebSocket(`${location.origin.replace(/^http/, "ws")}/internal/live`);
  socket.onmessage = ({ data }) => {
    clearTimeout(watchdog);
    postMessage(JSON.parse(data));
  };
  socket.onclose = ({ code, reason }) => lose(code === TRY_LATER ? reason : "");
  expectAnswer();
}

// A pulled cable closes nothing.
function expectAnswer() {
  clearTimeout(watchdog);
  watchdog = setTimeout(lose, PATIENCE_MS);
}

async function lose(reason = "") {
  clearTimeout(watchdog);
  socket.onmessage = socket.onclose = null;
  socket.close();
  postMessage({ lost: reason });
  // A refused WebSocket does not say why, and browsers wait ever longer before the next.
  for (;;) {
    await new Promise((done) => setTimeout(done, RETRY_MS));
    const answer = await fetch("/healthz", { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => null);
    if (answer?.status === 401) return postMessage({ reload: true });
    if (answer) return connect();
  }
}

onmessage = ({ data: wish }) => {
  if (socket.readyState !== WebSocket.OPEN) return;
  socket.send(JSON.stringify(wish));
  expectAnswer();
};

connect();
