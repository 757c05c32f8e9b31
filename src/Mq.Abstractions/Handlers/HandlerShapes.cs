using System.Collections.Concurrent;
using System.Reflection;

namespace Mq;

/// <summary>Gives the handlers that users write one shape, and says which message types each takes.</summary>
internal static class HandlerShapes
{
    // By a task's class. Null stands for a task that has no value.
    private static readonly ConcurrentDictionary<Type, PropertyInfo?> ResultProperties = [];

    public static Task CallClassAsync<TConsumer>(Delivery delivery)
        where TConsumer : class, IConsumer => delivery.Scope.Resolve<TConsumer>().HandleAsync(delivery);

    /// <summary>The body types of a consumer class. None means that it takes every message.</summary>
    public static Type[] BodyTypesOfClass(Type consumer)
    {
        var typed = consumer
            .GetInterfaces()
            .Append(consumer)
            .Where(type => type.IsGenericType && type.GetGenericTypeDefinition() == typeof(IConsumer<>));
        return BodyTypes([.. typed.Select(type => type.GenericTypeArguments[0])]);
    }

    /// <summary>Returns none if any of them can stand for every message, as text can.</summary>
    public static Type[] BodyTypes(params Type[] types) => types.Any(Bodies.IsUntyped) ? [] : types;

    /// <summary>
    /// Makes the value of a handler's task its result, unless it has set one. Text always counts. Other values count
    /// only in a queue that declares its types: elsewhere a handler may pass on any task, with a value that is not JSON.
    /// </summary>
    public static Task KeepResultAsync(Delivery delivery, Task handling)
    {
        if (
            handling is Task<string?> or Task<object?>
            || (delivery.Serializer.HasTypes && ResultPropertyOf(handling) is not null)
        )
            return AwaitResultAsync(delivery, handling);
        return handling;
    }

    private static async Task AwaitResultAsync(Delivery delivery, Task handling)
    {
        await handling;
        if (delivery.HasResult)
            return;
        var value = ResultPropertyOf(handling)!.GetValue(handling);
        if (value is string text && !Require.FitsResult(text))
            delivery.SetTruncatedResult(text);
        else if (value is string || delivery.Serializer.HasTypes)
            delivery.SetResult(value);
    }

    private static PropertyInfo? ResultPropertyOf(Task task) =>
        ResultProperties.GetOrAdd(task.GetType(), FindResultProperty);

    private static PropertyInfo? FindResultProperty(Type taskType)
    {
        var property = taskType.GetProperty(nameof(Task<>.Result));

        // The runtime's own tasks with no value have this placeholder for one.
        return property?.PropertyType.Name == "VoidTaskResult" ? null : property;
    }
}
