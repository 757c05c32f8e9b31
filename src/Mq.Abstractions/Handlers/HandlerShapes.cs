namespace Mq;

/// <summary>Gives the handlers that users write one shape, and says which message types each takes.</summary>
internal static class HandlerShapes
{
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
    /// Makes the text that a handler returns its result, unless it has set one. Text that is too long is truncated,
    /// since the handler's work is done.
    /// </summary>
    public static async Task KeepResultAsync(Delivery delivery, Task<string?> handling)
    {
        var text = await handling;
        if (delivery.HasResult)
            return;
        if (Require.FitsResult(text))
            delivery.SetResult(text);
        else
            delivery.SetTruncatedResult(text!);
    }
}
