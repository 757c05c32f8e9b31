using System.Reflection;
using System.Runtime.CompilerServices;

namespace Mq.Host.Tests.Compatibility;

/// <summary>What programs rely on in a public type, and a list of its members does not show.</summary>
internal static class TypeShape
{
    /// <summary>One line for each fact. A compatible change may add lines, but takes none away.</summary>
    public static IEnumerable<string> Describe(Type type)
    {
        yield return $"{type} is {Kind(type)}";

        if (type.IsClass && !type.IsSealed)
            yield return $"{type} is not sealed";
        if (type.IsClass && !type.IsAbstract)
            yield return $"{type} is not abstract";
        if (type.IsDefined(typeof(IsReadOnlyAttribute)))
            yield return $"{type} is readonly";

        foreach (var parameter in type.GetGenericArguments())
        {
            var constraints = Join(parameter.GetGenericParameterConstraints().Select(constraint => $"{constraint}"));
            yield return $"{type} takes {parameter} as {parameter.GenericParameterAttributes}, with [{constraints}]";
        }

        if (type.IsEnum)
            yield break;

        for (var parent = type.BaseType; parent is not null; parent = parent.BaseType)
            yield return $"{type} derives from {parent}";
        foreach (var implemented in type.GetInterfaces().Where(implemented => implemented.IsVisible))
            yield return $"{type} implements {implemented}";

        // Each of these lists is one line, because a longer list breaks programs too.
        if (!type.IsSealed)
            yield return $"{type} leaves abstract [{Join(AbstractMethods(type))}]";
        yield return $"{type} requires [{Join(RequiredMembers(type))}]";
    }

    private static string Kind(Type type) =>
        type switch
        {
            { IsEnum: true } => $"an enum of {type.GetEnumUnderlyingType()}",
            { IsValueType: true } => "a struct",
            { IsInterface: true } => "an interface",
            _ => "a class",
        };

    private static IEnumerable<string> AbstractMethods(Type type)
    {
        // Reflection gives a class the methods that it inherits, but not an interface.
        Type[] owners = type.IsInterface ? [type, .. type.GetInterfaces()] : [type];
        var all = BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Instance | BindingFlags.Static;
        return owners
            .SelectMany(owner => owner.GetMethods(all))
            .Where(method => method.IsAbstract)
            .Select(method => method.Name);
    }

    private static IEnumerable<string> RequiredMembers(Type type) =>
        type.GetMembers()
            .Where(member => member is not Type && member.IsDefined(typeof(RequiredMemberAttribute)))
            .Select(member => member.Name);

    private static string Join(IEnumerable<string> names) => string.Join(", ", names.Order(StringComparer.Ordinal));
}
