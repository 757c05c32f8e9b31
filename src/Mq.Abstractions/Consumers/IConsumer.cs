namespace Mq;

/// <summary>A handler as a class. Each attempt gets an instance from a dependency injection scope of its own.</summary>
public interface IConsumer
{
    /// <summary>Succeeds by returning and fails by throwing.</summary>
    Task HandleAsync(Delivery delivery);
}

/// <summary>A handler class that takes its body as <see cref="Message.Read"/> gives it.</summary>
public interface IConsumer<in T> : IConsumer
{
    /// <summary>Succeeds by returning and fails by throwing.</summary>
    Task HandleAsync(T body, Delivery delivery);

    Task IConsumer.HandleAsync(Delivery delivery) => HandleAsync(delivery.Message.Read<T>(), delivery);
}
