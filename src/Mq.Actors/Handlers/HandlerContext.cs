using Mq.Recovery;
using Mq.Runtime;

namespace Mq.Handlers;

/// <summary>What it takes to run the handlers of one partition.</summary>
/// <param name="Queue">The queue whose handlers they are.</param>
/// <param name="Services">Where handlers that are classes or actors are found.</param>
/// <param name="Clock">Times the attempts.</param>
/// <param name="Finished">Takes the attempts that have succeeded.</param>
/// <param name="Ownership">Is asked before each start.</param>
/// <param name="Background">Counts the running handlers, which a stop waits for.</param>
/// <param name="Gate">Is closed if handlers can no longer work.</param>
internal sealed record HandlerContext(
    DeclaredQueue Queue,
    HandlerServices Services,
    QueueClock Clock,
    FinishedAttempts Finished,
    OwnershipCheck Ownership,
    BackgroundWork Background,
    HandlerGate Gate
);
