using Mq.Runtime;

namespace Mq.Handlers;

/// <summary>
/// One call of a handler, as the code inside it can tell. Work that it leaves running is outside once it has returned.
/// </summary>
internal sealed class HandlerCall
{
    private static readonly AsyncLocal<HandlerCall?> Current = new();

    private DeclaredQueue? _queue;

    public static bool IsInsideHandler => Current.Value?._queue is not null;

    public static bool IsInsideHandlerOf(DeclaredQueue queue) => Current.Value?._queue == queue;

    public static HandlerCall Begin(DeclaredQueue queue)
    {
        var call = new HandlerCall { _queue = queue };
        Current.Value = call;
        return call;
    }

    public void End() => _queue = null;
}
