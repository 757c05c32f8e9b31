namespace Mq;

/// <summary>The dependency injection scope of one attempt, which its middleware and its handler share.</summary>
/// <param name="services">The scope's services.</param>
/// <param name="owner">Disposes the scope.</param>
/// <param name="construct">Makes a class that is not registered, with its dependencies from the scope.</param>
internal sealed class AttemptScope(
    IServiceProvider services,
    IAsyncDisposable? owner,
    Func<IServiceProvider, Type, object> construct
) : IAsyncDisposable
{
    // A container disposes only what it has made.
    private Stack<object>? _constructed;

    public IServiceProvider Services => services;

    /// <summary>The class need not be registered, only what it depends on.</summary>
    public T Resolve<T>()
    {
        if (services.GetService(typeof(T)) is T registered)
            return registered;
        var instance = construct(services, typeof(T));
        if (instance is IAsyncDisposable or IDisposable)
        {
            _constructed ??= [];
            _constructed.Push(instance);
        }
        return (T)instance;
    }

    public async ValueTask DisposeAsync()
    {
        await using (owner)
        {
            while (_constructed?.TryPop(out var instance) == true)
            {
                if (instance is IAsyncDisposable asyncDisposable)
                    await asyncDisposable.DisposeAsync();
                else
                    ((IDisposable)instance).Dispose();
            }
        }
    }
}
