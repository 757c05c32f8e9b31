namespace Mq;

/// <summary>
/// A handler written as a class. Each attempt gets an instance from a dependency injection scope of its own.
/// </summary>
public interface IConsumer
{
    /// <summary>Handles one delivery. The attempt succeeds if this returns, and fails if it throws.</summary>
    Task HandleAsync(Delivery delivery);
}

/// <summary>
/// A handler class that is given the body as a <typeparamref name="T"/>, read by <see cref="Delivery.Read"/>. In a
/// queue that declares its types, it gets only the messages that are a <typeparamref name="T"/>.
/// </summary>
public interface IConsumer<in T> : IConsumer
{
    /// <summary>Handles one delivery. The attempt succeeds if this returns, and fails if it throws.</summary>
    Task HandleAsync(T body, Delivery delivery);

    Task IConsumer.HandleAsync(Delivery delivery) => HandleAsync(delivery.Read<T>(), delivery);
}
