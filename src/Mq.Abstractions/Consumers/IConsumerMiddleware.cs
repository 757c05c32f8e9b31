namespace Mq;

/// <summary>
/// Code that runs around each attempt of a handler. It is made in the same dependency injection scope as the handler.
/// </summary>
public interface IConsumerMiddleware
{
    /// <summary>
    /// Handles one delivery, and calls <paramref name="handler"/> to go on. The attempt succeeds if this returns, and
    /// fails if it throws.
    /// </summary>
    Task InvokeAsync(Delivery delivery, Func<Task> handler);
}
