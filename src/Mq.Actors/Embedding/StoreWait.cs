using System.Data.Common;
using Akka.Actor;
using Mq.Runtime;
using Mq.Telemetry;

namespace Mq.Embedding;

/// <summary>Opens a store, and waits for a database that is down if the options say so.</summary>
internal static class StoreWait
{
    private static readonly TimeSpan RetryInterval = TimeSpan.FromMilliseconds(500);

    public static async Task<QueueRuntime> OpenAsync(
        ActorSystem system,
        MqOptions options,
        HandlerGate handlers,
        CancellationToken cancellationToken
    )
    {
        string? loggedProblem = null;
        while (true)
        {
            try
            {
                return await Task.Run(() => new QueueRuntime(system, options, handlers), cancellationToken)
                    .ConfigureAwait(false);
            }
            catch (MqException e) when (options.WaitsForStore && MayPass(e) && !IsEnding(system))
            {
                if (e.Message != loggedProblem)
                    Warn(system, options, $"{e.Message} Mq waits for it.");
                loggedProblem = e.Message;
            }
            await Task.Delay(RetryInterval, cancellationToken).ConfigureAwait(false);
        }
    }

    private static bool MayPass(Exception? failure) =>
        failure is not null && (failure is DbException { IsTransient: true } || MayPass(failure.InnerException));

    private static bool IsEnding(ActorSystem system) => CoordinatedShutdown.Get(system).ShutdownReason is not null;

    // The queues' own log comes with their store.
    private static void Warn(ActorSystem system, MqOptions options, string warning)
    {
        var log = new MqLog(HandlerServices.Of(system, options).Loggers, system);
        log.Warn(warning);
        log.Close();
    }
}
