using System.Reflection;

namespace Mq.EntityFrameworkCore.Tests.Support;

/// <summary>Runs in place of a batch's publish, and calls <paramref name="publish"/> when it likes.</summary>
public delegate Task<IReadOnlyList<Receipt>> PublishHook(
    IReadOnlyList<Message> messages,
    Func<Task<IReadOnlyList<Receipt>>> publish
);

/// <summary>Real queues, with a hook where the network would be.</summary>
public sealed class HookedQueues(IMessageQueues queues, PublishHook hook) : IMessageQueues
{
    public IMessageQueue this[string name]
    {
        get
        {
            var queue = DispatchProxy.Create<IMessageQueue, HookedQueue>();
            ((HookedQueue)queue).Inner = queues[name];
            ((HookedQueue)queue).Hook = hook;
            return queue;
        }
    }
}

public class HookedQueue : DispatchProxy
{
    public IMessageQueue Inner { get; set; } = null!;

    public PublishHook Hook { get; set; } = null!;

    protected override object? Invoke(MethodInfo? targetMethod, object?[]? args)
    {
        if (targetMethod!.Name != nameof(IMessageQueue.PublishBatchAsync))
            return targetMethod.Invoke(Inner, BindingFlags.DoNotWrapExceptions, binder: null, args, culture: null);

        // A request that is on its way cannot be cancelled.
        Message[] messages = [.. (IEnumerable<Message>)args![0]!];
        return Hook(messages, () => Inner.PublishBatchAsync(messages, (TimeSpan?)args[1], (Checkpoint?)args[2]));
    }
}
