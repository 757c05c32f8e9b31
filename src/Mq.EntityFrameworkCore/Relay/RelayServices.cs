using Microsoft.Extensions.DependencyInjection;
using Mq.EntityFrameworkCore.Storage;

namespace Mq.EntityFrameworkCore.Relay;

/// <summary>What all the loops of one outbox share.</summary>
internal sealed class RelayServices(
    IServiceProvider services,
    OutboxTable table,
    OutboxOptions options,
    RelayProblems problems
)
{
    // A client gives up sooner by default, and its error says more.
    private static readonly TimeSpan AnswerTimeout = TimeSpan.FromSeconds(60);

    private IMessageQueues? _queues;

    public OutboxTable Table => table;

    public OutboxOptions Options => options;

    public RelayProblems Problems => problems;

    /// <summary>They are resolved at first use, because EF Core's tools make a context without any queues.</summary>
    public IMessageQueues Queues =>
        _queues ??= services.GetService<IMessageQueues>()
            ?? throw new MqException(
                MqError.Invalid,
                "The outbox has no queues to publish to. Call AddMq or AddMqClient, or register an IMessageQueues."
            );

    /// <summary>Calls a queue, and gives up on one that does not answer, so that it is reported.</summary>
    public static Task<T> CallAsync<T>(Func<CancellationToken, Task<T>> call, CancellationToken cancellationToken) =>
        CallAsync(call, waitForRoom: TimeSpan.Zero, cancellationToken);

    /// <summary>The same, for a call that the queue may rightly keep waiting.</summary>
    public static async Task<T> CallAsync<T>(
        Func<CancellationToken, Task<T>> call,
        TimeSpan waitForRoom,
        CancellationToken cancellationToken
    )
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        deadline.CancelAfter(waitForRoom + AnswerTimeout);
        try
        {
            return await call(deadline.Token).WaitAsync(deadline.Token).ConfigureAwait(false);
        }
        catch (OperationCanceledException)
            when (deadline.IsCancellationRequested && !cancellationToken.IsCancellationRequested)
        {
            throw new MqException(
                MqError.OutcomeUnknown,
                $"The queue did not answer within {AnswerTimeout.TotalSeconds} s."
            );
        }
    }
}
